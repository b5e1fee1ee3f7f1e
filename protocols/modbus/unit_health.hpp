// Which units of a link have stopped answering, and when each is worth another try.
#pragma once

#include <map>

#include "protocols/core/time.hpp"
#include "protocols/modbus/codes.hpp"

namespace fieldmux::modbus {

/// A probe is an ordinary request that is let through to a resting unit. While other units are in
/// use, all probes together take about a tenth of the line's time.
class UnitHealth {
 public:
  UnitHealth(unsigned rest_after, Duration probe_interval)
      : rest_after_(rest_after), probe_interval_(probe_interval) {}

  void asked(UnitId unit, TimePoint now) { units_[unit].asked = now; }
  void answered(UnitId unit) { units_[unit].misses = 0; }
  /// An attempt that began at `sent` took the line for `cost` and brought no reply. Only `silence`
  /// counts towards a rest.
  void failed(UnitId unit, bool silence, TimePoint sent, Duration cost);
  /// Makes every probe due.
  void probe_at_once();

  bool resting(UnitId unit) const;
  /// The unit is resting and no probe is due.
  bool refuses(UnitId unit, TimePoint now) const;

 private:
  struct Record {
    unsigned misses = 0;
    TimePoint asked = TimePoint::min();
    /// When the last failed attempt let go of the line.
    TimePoint failed = TimePoint::min();
    Duration cost{};
  };

  bool resting(const Record& record) const {
    return rest_after_ != 0 && record.misses == rest_after_;
  }

  unsigned rest_after_;
  Duration probe_interval_;
  std::map<UnitId, Record> units_;
};

}  // namespace fieldmux::modbus
