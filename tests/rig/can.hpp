// What the tests of every CAN driver do.
#pragma once

#include <fmt/core.h>

#include "tests/rig/i7540d.hpp"

namespace fieldmux::test {

/// A gateway with the bus `far`, and an I-7540D's two ports on it.
inline std::string tapped_bus(std::string_view keys) {
  return fmt::format(R"(
state_dir: state
can_buses: {{far: {{{}}}}}
endpoints:
  tap: {{type: can_server, bus: far, dialect: i7540d, listen: $can, control: $control,
        remote_config: true}})",
                     keys);
}

/// A client of the `can_server` on `$can`, once that serves it and the gateway's one bus is up.
inline CanClient join_bus(Gateway& gateway) {
  CanClient client = gateway.can();
  EXPECT_TRUE(eventually([&] {
    return gateway.metric("fieldmux_can_up") == 1 &&
           gateway.metric("fieldmux_connections", {"endpoint=tap"}) >= 1;
  }));
  return client;
}

/// A gateway with DeviceNet node 9 on the bus `dnet`, whose 20 outputs come back as its inputs.
inline std::string looped_slave(std::string_view bus, std::string_view more_endpoints = "") {
  return fmt::format(R"(
can_buses: {{dnet: {}}}
images: {{line: {{input_bytes: 20, output_bytes: 20}}}}
endpoints:
  echo: {{type: simulator, image: line, loopback: [{{from: 0, to: 0, bytes: 20}}]}}
  node: {{type: devicenet_slave, bus: dnet, mac: 9, image: line}}
  {})",
                     bus, more_endpoints);
}

/// A master on `bus` takes a Modbus client's write to a `looped_slave`, and brings it back.
inline void expect_scan_through(std::string_view bus) {
  Gateway near(fmt::format(R"(
can_buses: {{dnet: {}}}
images: {{line: {{input_bytes: 20, output_bytes: 20}}}}
endpoints:
  scada: {{type: modbus_server, listen: $modbus, units: {{1: {{image: line, stale: exception}}}}}}
  scanner: {{type: devicenet_master, bus: dnet, image: line, devices: [
    {{mac: 9, poll: {{interval: 100ms, timeout: 5s, input: {{at: 0}}, output: {{at: 0}}}}}}]}})",
                           bus));
  const std::string data = "01 02 03 04 05 06 07 08 09 0A 0B 0C 0D 0E 0F 10 11 12 13 14";
  ModbusClient client = near.modbus();
  EXPECT_EQ(client.ask("10 0000 000A 14 " + data), "10 00 00 00 0A");
  ASSERT_BECOMES(client.ask("04 0000 000A"), "04 14 " + data);
}

}  // namespace fieldmux::test
