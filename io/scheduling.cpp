#include "io/scheduling.hpp"

#include <sched.h>

namespace fieldmux::io {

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
