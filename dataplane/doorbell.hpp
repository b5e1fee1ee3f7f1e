// Tells one listener that there is news, once, however many threads bring news before it looks.
#pragma once

#include <atomic>
#include <functional>
#include <utility>

namespace fieldmux::dataplane {

class Doorbell {
 public:
  /// `wake` runs on the thread that rings, and must not block.
  explicit Doorbell(std::function<void()> wake) : wake_(std::move(wake)) {}

  /// Any thread, after it has published its news.
  void ring() {
    // Release, paired with `answer`: a ring that wakes nobody is seen by the look still to come.
    if (!rung_.exchange(true, std::memory_order_acq_rel) && wake_) {
      wake_();
    }
  }

  /// The listener, before it looks. Until it answers, ringing wakes nobody.
  void answer() { rung_.exchange(false, std::memory_order_acq_rel); }

 private:
  std::function<void()> wake_;
  std::atomic<bool> rung_{false};
};

}  // namespace fieldmux::dataplane
