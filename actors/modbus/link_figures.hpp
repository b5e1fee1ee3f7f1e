// The metrics of one Modbus link or serial slave. It belongs to the role that owns the port.
#pragma once

#include <optional>

#include "actors/runtime/metrics.hpp"
#include "protocols/modbus/transaction.hpp"
#include "protocols/modbus/trouble.hpp"

namespace fieldmux::actors {

/// By `modbus::Trouble`.
std::vector<dataplane::Counter*> trouble_counters(const Metrics& port);

class LinkFigures {
 public:
  explicit LinkFigures(const Metrics& port);

  void submitted(modbus::UnitId unit) { of(unit).requests.add(); }
  void finished(const modbus::Result& result);
  void trouble(modbus::Trouble kind, std::optional<modbus::UnitId> unit);
  void resting(modbus::UnitId unit, bool is_resting) { of(unit).resting.set(is_resting); }
  void waiting(std::size_t requests) { depth_.set(static_cast<double>(requests)); }

 private:
  struct Unit {
    explicit Unit(Metrics labelled);

    Metrics metrics;
    dataplane::Counter& requests;
    dataplane::Counter& timeouts;
    dataplane::Counter& crc_errors;
    dataplane::Counter& cache_hits;
    dataplane::Counter& busy;
    dataplane::Histogram& queue_wait;
    dataplane::Gauge& resting;
    std::map<modbus::Outcome, dataplane::Counter*> failures;
  };

  /// A unit's series appear with its first request.
  Unit& of(modbus::UnitId unit);

  Metrics port_;
  std::vector<dataplane::Counter*> troubles_;
  dataplane::Gauge& depth_;
  std::map<modbus::UnitId, Unit> units_;
};

}  // namespace fieldmux::actors
