// Monotonic time. Protocol code never reads the clock: the time arrives with each call.
#pragma once

#include <algorithm>
#include <chrono>

namespace fieldmux {

using Clock = std::chrono::steady_clock;
using TimePoint = Clock::time_point;
using Duration = Clock::duration;
using namespace std::chrono_literals;

/// The deadline of something that has nothing to wait for.
inline constexpr TimePoint never = TimePoint::max();

/// The first tick after `now` of a cycle that ticked at `due`. The cycle keeps its phase, so it
/// does not drift, and ticks that were missed are skipped instead of sent in a burst.
constexpr TimePoint next_tick(TimePoint due, Duration period, TimePoint now) {
  return due + period * (std::max(now - due, Duration::zero()) / period + 1);
}

constexpr double seconds_of(Duration duration) {
  return std::chrono::duration<double>(duration).count();
}

/// The pause before each new try of something that failed: it doubles up to a ceiling.
class Backoff {
 public:
  constexpr Backoff(Duration first, Duration ceiling)
      : first_(first), ceiling_(ceiling), next_(first) {}

  constexpr Duration next() {
    const Duration pause = next_;
    next_ = std::min(2 * next_, ceiling_);
    return pause;
  }
  constexpr void reset() { next_ = first_; }

 private:
  Duration first_;
  Duration ceiling_;
  Duration next_;
};

}  // namespace fieldmux
