#include "io/scheduling.hpp"

#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstdint>
#include <tuple>

namespace fieldmux::io {
namespace {

/// The kernel's `sched_attr`, which Debian 12's C library does not declare.
struct Attributes {
  std::uint32_t size = sizeof(Attributes);
  std::uint32_t policy = 0;
  std::uint64_t flags = 0;
  std::int32_t nice = 0;
  std::uint32_t priority = 0;
  std::uint64_t runtime_ns = 0;
  std::uint64_t deadline_ns = 0;
  std::uint64_t period_ns = 0;
};

constexpr std::uint64_t shortest_slice_ns = 100'000;

}  // namespace

void ask_for_short_slices() {
  Attributes attributes;
  if (::syscall(SYS_sched_getattr, 0, &attributes, sizeof attributes, 0) == 0 &&
      attributes.policy == SCHED_OTHER) {
    attributes.runtime_ns = shortest_slice_ns;
    ::syscall(SYS_sched_setattr, 0, &attributes, 0);
  }
}

void give_way() { std::ignore = ::nice(10); }

Result<void> set_real_time_priority(int priority) {
  const sched_param parameters{priority};
  if (::sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK, &parameters) == 0) {
    return {};
  }
  return tl::unexpected(errno == EPERM ? "it needs CAP_SYS_NICE, or an RLIMIT_RTPRIO that high"
                                       : error_text(errno));
}

Result<void> keep_to_processor(int number) {
  cpu_set_t one{};
  CPU_SET(number, &one);
  if (::sched_setaffinity(0, sizeof one, &one) == 0) {
    return {};
  }
  return tl::unexpected(errno == EINVAL ? "the process has no such processor" : error_text(errno));
}

}  // namespace fieldmux::io
