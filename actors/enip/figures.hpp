// What EtherNet/IP adapters and scanners both count. Any thread may use it.
#pragma once

#include <fmt/core.h>

#include "actors/runtime/metrics.hpp"
#include "protocols/enip/extended_status.hpp"
#include "protocols/enip/host.hpp"

namespace fieldmux::actors {

class EnipFigures {
 public:
  explicit EnipFigures(const Metrics& endpoint)
      : sent(packets(endpoint, "sent")),
        received(packets(endpoint, "received")),
        jitter(endpoint.histogram("fieldmux_enip_jitter_seconds",
                                  "How much later than its interval each I/O packet came.")),
        discards_(endpoint.counters("fieldmux_enip_discarded_total",
                                    "EtherNet/IP messages that were refused or thrown away.",
                                    "kind", enip::bad_input_names)) {}

  void discarded(enip::BadInput kind) const { discards_[static_cast<std::size_t>(kind)]->add(); }

  dataplane::Counter& sent;
  dataplane::Counter& received;
  dataplane::Histogram& jitter;

 private:
  static dataplane::Counter& packets(const Metrics& endpoint, std::string_view direction) {
    return endpoint.with("direction", direction)
        .counter("fieldmux_enip_packets_total", "Packets of I/O connections.");
  }

  std::vector<dataplane::Counter*> discards_;
};

/// `kind` is "io" or "message".
inline dataplane::Gauge& enip_connections(const Metrics& endpoint, std::string_view kind) {
  return endpoint.with("kind", kind)
      .gauge("fieldmux_enip_connections", "CIP connections that are open.");
}

inline dataplane::Counter& enip_timeouts(const Metrics& source, std::string_view kind) {
  return source.with("kind", kind)
      .counter("fieldmux_enip_timeouts_total", "CIP connections whose peer fell silent.");
}

/// Codes with no name share one series, so that a device cannot make them without end.
inline void count_enip_refusal(const Metrics& source, enip::ExtendedStatus status) {
  const bool is_named = describe(status) != describe(enip::ExtendedStatus{});
  source.with("status", is_named ? fmt::format("0x{:04X}", static_cast<unsigned>(status)) : "other")
      .counter("fieldmux_enip_refusals_total", "Refused connections, by extended status.")
      .add();
}

}  // namespace fieldmux::actors
