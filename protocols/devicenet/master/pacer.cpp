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
    note_command(now);
    turn.send = true;
  }
  return turn;
}

void Pacer::answer_progressed(TimePoint now) { clear_at_ = std::max(clear_at_, now + patience()); }

Duration Pacer::answered(TimePoint now) {
  round_trip_ = now - first_sent_;
  if (unanswered_ > 0) {
    slowest_ = std::max(round_trip_, slowest_ * 3 / 4);
  }
  heard_ = true;
  unanswered_ = 0;
  --in_flight_;
  // After a repeat, nothing tells a lost command from a slow one whose twin is still on its way.
  const Duration twin_wait = rounds_of_doubt_ > 0 ? patience() : round_trip_;
  clear_at_ = in_flight_ == 0 ? now : std::min(now + twin_wait, last_sent_ + watchdog_ * 3 / 4);
  return round_trip_;
}

void Pacer::note_command(TimePoint now) {
  if (in_flight_ == 0) {
    // On a full bus, a twin that is written off too soon stays in the queue for good, because each
    // answer sets off another command. On a bus with room it drains by itself.
    constexpr int rounds_on_a_full_bus = 2;
    rounds_of_doubt_ = !heard_ || round_trip_ > interval_ / 2 ? rounds_on_a_full_bus : 0;
  } else if (unanswered_ == 0 && rounds_of_doubt_ > 0) {
    --rounds_of_doubt_;
  } else if (unanswered_ == 0) {
    in_flight_ = 0;
  }
  if (unanswered_ == 0) {
    first_sent_ = now;
  }
  last_sent_ = now;
  ++unanswered_;
  ++in_flight_;
  wanted_ = false;
  clear_at_ = now + patience();
}

Duration Pacer::patience() const {
  // Nothing is known of the bus yet, and a device's watchdog starts with the first command.
  if (!heard_) {
    return watchdog_ * 7 / 8;
  }
  constexpr int most_doublings = 10;
  const int doublings = std::clamp(unanswered_ - 1, 0, most_doublings);
  const Duration generous = std::max(interval_ * 3 / 2, slowest_ * 3) * (1 << doublings);
  const Duration in_time_for_watchdog = (watchdog_ - std::max(interval_, slowest_)) * 5 / 6;
  return std::max(std::min(generous, in_time_for_watchdog), slowest_ * 3 / 2);
}

}  // namespace fieldmux::devicenet
