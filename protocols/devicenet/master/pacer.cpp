#include "protocols/devicenet/master/pacer.hpp"

namespace fieldmux::devicenet {

Pacer::Turn Pacer::advance(TimePoint now) {
  Turn turn;
  if (now >= tick_) {
    turn.overrun = wanted_ || now < clear_at_;
    wanted_ = true;
    tick_ = next_tick(tick_, interval_, now);
  }
  if (wanted_ && now >= clear_at_) {
    if (unanswered_ == 0) {
      first_sent_ = now;
      in_flight_ = 0;
    }
    ++unanswered_;
    ++in_flight_;
    wanted_ = false;
    clear_at_ = now + patience();
    turn.send = true;
  }
  return turn;
}

void Pacer::answer_progressed(TimePoint now) { clear_at_ = std::max(clear_at_, now + patience()); }

Duration Pacer::answered(TimePoint now) {
  const Duration round_trip = now - first_sent_;
  if (unanswered_ > 0) {
    slowest_ = std::max(round_trip, slowest_ * 7 / 8);
  }
  unanswered_ = 0;
  --in_flight_;
  // After a repeat, nothing tells a lost command from a slow one whose twin is still on its way.
  clear_at_ = in_flight_ == 0 ? now : now + std::min(patience(), watchdog_ * 2 / 3);
  return round_trip;
}

Duration Pacer::patience() const {
  constexpr int most_doublings = 10;
  const int doublings = std::clamp(unanswered_ - 1, 0, most_doublings);
  const Duration generous = std::max(interval_ * 3 / 2, slowest_ * 2) * (1 << doublings);
  const Duration in_time_for_watchdog = (watchdog_ - interval_) / 2;
  return std::max(std::min(generous, in_time_for_watchdog), slowest_ * 5 / 4);
}

}  // namespace fieldmux::devicenet
