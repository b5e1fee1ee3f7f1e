#include "protocols/modbus/unit_health.hpp"

namespace fieldmux::modbus {
namespace {

/// The others get this many times what a probe took.
constexpr int others_share = 9;
/// A resting unit that nobody has asked for in this long gives up its share of the probes.
constexpr Duration interest = 60s;

}  // namespace

void UnitHealth::failed(UnitId unit, bool silence, TimePoint sent, Duration cost) {
  Record& record = units_[unit];
  if (silence && record.misses < rest_after_) {
    ++record.misses;
  }
  record.failed = sent + cost;
  record.cost = cost;
}

void UnitHealth::probe_at_once() {
  for (auto& entry : units_) {
    entry.second.failed = TimePoint::min();
  }
}

bool UnitHealth::resting(UnitId unit) const {
  const auto found = units_.find(unit);
  return found != units_.end() && resting(found->second);
}

bool UnitHealth::refuses(UnitId unit, TimePoint now) const {
  if (!resting(unit)) {
    return false;
  }
  const Record& own = units_.at(unit);
  if (now < own.failed + probe_interval_) {
    return true;
  }
  const Duration pause = others_share * own.cost;
  bool busy = false;
  int rivals = 0;
  TimePoint last_probe = TimePoint::min();
  for (const auto& [other, record] : units_) {
    if (!resting(record)) {
      busy = busy || now < record.asked + pause;
    } else if (other != unit && now < record.asked + interest) {
      ++rivals;
      last_probe = std::max(last_probe, record.failed);
    }
  }
  // Each unit waits out a whole round, and probes keep apart so that their stalls do not add up.
  // A unit that is seldom asked for could miss every opening, so after two rounds it needs none.
  const Duration round = (rivals + 1) * pause;
  const bool due = now >= own.failed + round && now >= last_probe + pause;
  return busy && !due && now < own.failed + 2 * round;
}

}  // namespace fieldmux::modbus
