#include "config/endpoint_types.hpp"

#include "config/endpoints/can_bridge.hpp"
#include "config/endpoints/can_server.hpp"
#include "config/endpoints/devicenet_master.hpp"
#include "config/endpoints/devicenet_slave.hpp"
#include "config/endpoints/enip_adapter.hpp"
#include "config/endpoints/enip_scanner.hpp"
#include "config/endpoints/modbus_client.hpp"
#include "config/endpoints/modbus_server.hpp"
#include "config/endpoints/serial_server.hpp"
#include "config/endpoints/simulator.hpp"

namespace fieldmux::config {
namespace {

using Read = std::shared_ptr<Endpoint> (*)(const std::string&, Section&, Scope&);

template <class Settings>
std::shared_ptr<Endpoint> read_as(const std::string& name, Section& section, Scope& scope) {
  auto settings = std::make_shared<Settings>();
  settings->name = name;
  settings->position = section.value().position();
  settings->read(section, scope);
  return settings;
}

const std::map<std::string, Read> types{
    {"can_bridge", read_as<CanBridge>},
    {"can_server", read_as<CanServer>},
    {"devicenet_master", read_as<DeviceNetMaster>},
    {"devicenet_slave", read_as<DeviceNetSlave>},
    {"enip_adapter", read_as<EnipAdapter>},
    {"enip_scanner", read_as<EnipScanner>},
    {"modbus_client", read_as<ModbusClient>},
    {"modbus_server", read_as<ModbusServer>},
    {"serial_server", read_as<SerialServer>},
    {"simulator", read_as<Simulator>},
};

}  // namespace

std::shared_ptr<Endpoint> read_endpoint(const std::string& name, const Value& value, Scope& scope) {
  Section section = value.section();
  const std::string type = Scope::reference(section.required("type"), types);
  if (type.empty()) {
    section.ignore_other_keys();
    return nullptr;
  }
  auto endpoint = types.at(type)(name, section, scope);
  endpoint->type = type;
  endpoint->uses = scope.take_uses();
  return endpoint;
}

}  // namespace fieldmux::config
