#include "dataplane/lane.hpp"

#include <atomic>
#include <bit>
#include <cstdint>
#include <stdexcept>

namespace fieldmux::dataplane {
namespace {

std::atomic<std::uint64_t> taken_lanes{0};

class Lane {
 public:
  Lane() {
    std::uint64_t taken = taken_lanes.load(std::memory_order_relaxed);
    do {
      index_ = std::countr_one(taken);
      if (index_ == max_lanes) {
        throw std::length_error("more than 64 threads use the data plane");
      }
      // Acquire: this thread takes over the buffers that the lane's last thread left.
    } while (!taken_lanes.compare_exchange_weak(taken, taken | bit(), std::memory_order_acquire));
  }
  Lane(const Lane&) = delete;
  Lane& operator=(const Lane&) = delete;
  ~Lane() { taken_lanes.fetch_and(~bit(), std::memory_order_release); }

  std::size_t index() const { return index_; }

 private:
  std::uint64_t bit() const { return std::uint64_t{1} << index_; }

  std::size_t index_ = 0;
};

}  // namespace

std::size_t this_lane() {
  thread_local const Lane lane;
  return lane.index();
}

}  // namespace fieldmux::dataplane
