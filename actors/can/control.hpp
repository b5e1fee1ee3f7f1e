// The I-7540D's control port. Each client is an actor that answers reads by itself. It hands what
// changes something to the endpoint's one configurator, which does one change at a time.
#pragma once

#include "actors/can/bus.hpp"
#include "actors/plant/settings_store.hpp"
#include "actors/serial/messages.hpp"
#include "config/endpoints/can_server.hpp"
#include "protocols/can/control_command.hpp"

namespace fieldmux::actors {

struct ChangeMade {
  /// Why nothing has changed; empty on success.
  std::string failure;
};

struct MakeChange {
  can::control::Command command;
  Promise<ChangeMade> promise;
};

/// A `can_server` as it now is. Any thread may use it.
class LiveCanServer {
 public:
  LiveCanServer(Plant& plant, const config::CanServer& settings)
      : plant_(plant),
        name_(settings.name),
        store_(plant.shared<SettingsStore>({})),
        bus_(plant.shared<CanBus>(settings.bus)) {}

  /// With all that has been saved.
  std::shared_ptr<const config::CanServer> settings() const {
    const auto config = store_.current();
    return {config, config->find<config::CanServer>(name_)};
  }

  /// Empty when the box has no such port here.
  std::string port_name(can::control::SerialPort port) const {
    return settings()->control->serial_ports[static_cast<std::size_t>(port)].name;
  }
  SerialServer port(const std::string& name) const {
    return plant_.shared<Address<SerialServer>>(name).get();
  }

  const std::string& name() const { return name_; }
  std::string control_name() const { return name_ + "/control"; }
  Plant& plant() const { return plant_; }
  SettingsStore& store() const { return store_; }
  CanBus& bus() const { return bus_; }

 private:
  Plant& plant_;
  std::string name_;
  SettingsStore& store_;
  CanBus& bus_;
};

/// By `can::BadInput`. An endpoint's two ports share them.
inline std::vector<dataplane::Counter*> bad_input_counters(const Metrics& endpoint) {
  return endpoint.counters("fieldmux_can_bad_input_total", "What a CAN dialect could not read.",
                           "kind", can::bad_input_names);
}

/// Get it with `Plant::shared`, by the endpoint's name.
using ConfiguratorAddress = Address<Inbox<MakeChange>>;

Child prepare_can_configurator(const LiveCanServer& server);

/// The listener, and the configurator if the endpoint has `remote_config`.
Prepared prepare_can_control(const LiveCanServer& server);

}  // namespace fieldmux::actors
