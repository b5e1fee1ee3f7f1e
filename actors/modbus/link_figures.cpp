#include "actors/modbus/link_figures.hpp"

namespace fieldmux::actors {

std::vector<dataplane::Counter*> trouble_counters(const Metrics& port) {
  return port.counters("fieldmux_port_errors_total", "What a Modbus port threw away or missed.",
                       "kind", modbus::trouble_names);
}

LinkFigures::Unit::Unit(Metrics labelled)
    : metrics(std::move(labelled)),
      requests(metrics.counter("fieldmux_unit_requests_total", "Requests for a unit on a port.")),
      timeouts(metrics.counter("fieldmux_unit_timeouts_total", "Attempts that met silence.")),
      crc_errors(
          metrics.counter("fieldmux_unit_crc_errors_total", "Replies with a wrong CRC or LRC.")),
      cache_hits(metrics.counter("fieldmux_unit_cache_hits_total",
                                 "Reads that shared the reply to another.")),
      busy(metrics.time_counter(
          "fieldmux_unit_busy_seconds_total",
          "Time that the unit's requests kept the line; its rate is line use.")),
      queue_wait(metrics.histogram("fieldmux_unit_queue_wait_seconds",
                                   "How long a request waited for its turn.")),
      resting(metrics.gauge("fieldmux_unit_resting", "1 while a silent unit is only probed.")) {}

LinkFigures::LinkFigures(const Metrics& port)
    : port_(port),
      troubles_(trouble_counters(port)),
      depth_(port.gauge("fieldmux_port_queue_depth", "Requests that wait for a port.")) {}

void LinkFigures::finished(const modbus::Result& result) {
  Unit& unit = of(result.unit);
  unit.queue_wait.observe(result.queue_wait);
  unit.busy.add(result.occupied.count());
  if (result.outcome == modbus::Outcome::replied) {
    unit.cache_hits.add(result.attempts == 0 ? 1 : 0);
  } else if (result.outcome != modbus::Outcome::broadcast) {
    dataplane::Counter*& failures = unit.failures[result.outcome];
    if (failures == nullptr) {
      failures = &unit.metrics.with("reason", name(result.outcome))
                      .counter("fieldmux_unit_failures_total", "Requests that got no reply.");
    }
    failures->add();
  }
}

void LinkFigures::trouble(modbus::Trouble kind, std::optional<modbus::UnitId> unit) {
  troubles_[static_cast<std::size_t>(kind)]->add();
  if (const auto found = unit ? units_.find(*unit) : units_.end(); found != units_.end()) {
    found->second.timeouts.add(kind == modbus::Trouble::timeout ? 1 : 0);
    found->second.crc_errors.add(kind == modbus::Trouble::bad_checksum ? 1 : 0);
  }
}

LinkFigures::Unit& LinkFigures::of(modbus::UnitId unit) {
  if (const auto found = units_.find(unit); found != units_.end()) {
    return found->second;
  }
  return units_.emplace(unit, port_.with("unit", std::to_string(number(unit)))).first->second;
}

}  // namespace fieldmux::actors
