#include "actors/endpoints.hpp"

#include "actors/devicenet/board.hpp"
#include "actors/enip/scanner.hpp"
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

namespace fieldmux::actors {

// Each is defined beside the roles of its type.
Prepared prepare(Plant& plant, const config::CanBridge& settings);
Prepared prepare(Plant& plant, const config::CanServer& settings);
Prepared prepare(Plant& plant, const config::DeviceNetMaster& settings);
Prepared prepare(Plant& plant, const config::DeviceNetSlave& settings);
Prepared prepare(Plant& plant, const config::EnipAdapter& settings);
Prepared prepare(Plant& plant, const config::EnipScanner& settings);
Prepared prepare(Plant& plant, const config::ModbusClient& settings);
Prepared prepare(Plant& plant, const config::ModbusServer& settings);
Prepared prepare(Plant& plant, const config::SerialServer& settings);
Prepared prepare(Plant& plant, const config::Simulator& settings);

namespace {

using Prepare = Prepared (*)(Plant&, const config::Endpoint&);

template <class Settings>
std::pair<const std::type_index, Prepare> row() {
  return {typeid(Settings), [](Plant& plant, const config::Endpoint& endpoint) {
            return prepare(plant, static_cast<const Settings&>(endpoint));
          }};
}

const std::map<std::type_index, Prepare> types{
    row<config::CanBridge>(),        //
    row<config::CanServer>(),        //
    row<config::DeviceNetMaster>(),  //
    row<config::DeviceNetSlave>(),   //
    row<config::EnipAdapter>(),      //
    row<config::EnipScanner>(),      //
    row<config::ModbusClient>(),     //
    row<config::ModbusServer>(),     //
    row<config::SerialServer>(),     //
    row<config::Simulator>(),
};

}  // namespace

Prepared prepare_endpoint(Plant& plant, const config::Endpoint& endpoint) {
  return types.at(typeid(endpoint))(plant, endpoint).map_error([&](const std::string& cause) {
    return "endpoint " + endpoint.name + ": " + cause;
  });
}

void follow_settings(Plant& plant, const config::Endpoint& endpoint, FollowSettings order) {
  if (typeid(endpoint) == typeid(config::DeviceNetMaster)) {
    plant.shared<MasterBoard>(endpoint.name)
        .master.get()
        .send(FollowScanList{.promise = std::move(order.promise), .coming = order.coming});
  } else {
    plant.shared<ScannerAddress>(endpoint.name).get().send(std::move(order));
  }
}

}  // namespace fieldmux::actors
