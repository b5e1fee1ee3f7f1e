// What DeviceNet masters and slaves both report.
#pragma once

#include "actors/runtime/metrics.hpp"
#include "io/log.hpp"
#include "protocols/devicenet/duplicate_check.hpp"

namespace fieldmux::actors {

/// By `devicenet::BadInput`.
inline std::vector<dataplane::Counter*> discard_counters(const Metrics& endpoint) {
  return endpoint.counters("fieldmux_devicenet_discarded_total",
                           "DeviceNet messages that were thrown away.", "kind",
                           devicenet::bad_input_names);
}

/// Shows whether an endpoint may use its MAC ID. It belongs to that endpoint's role.
class AddressReport {
 public:
  AddressReport(io::Log log, const Metrics& endpoint, devicenet::MacId mac)
      : log_(std::move(log)),
        mac_(mac),
        state_(endpoint, "fieldmux_devicenet_state", "1 for the state of the endpoint's MAC ID.",
               std::array{"offline", "checking", "online", "duplicate"}) {}
  AddressReport(const AddressReport&) = delete;
  AddressReport& operator=(const AddressReport&) = delete;
  ~AddressReport() { state_.set(devicenet::AddressState::offline); }

  void show(devicenet::AddressState state) {
    state_.set(state);
    if (state == devicenet::AddressState::online) {
      log_.info("online as MAC ID {}", mac_.value);
    } else if (state == devicenet::AddressState::duplicate) {
      log_.error(
          "another node has MAC ID {}; staying off the bus until the bus or fieldmux restarts",
          mac_.value);
    }
  }

 private:
  io::Log log_;
  devicenet::MacId mac_;
  StateGauge state_;
};

}  // namespace fieldmux::actors
