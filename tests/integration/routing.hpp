// What the tests of routed Modbus requests share.
#pragma once

#include <fmt/format.h>
#include <gmock/gmock.h>

#include "tests/rig/gateway.hpp"
#include "tests/rig/modbus_device.hpp"

namespace fieldmux::test {

using Via = ModbusDevice::Via;
using Table = ModbusDevice::Table;
using Exchange = ModbusDevice::Exchange;

/// For a link on which no request should time out, however slow the machine is.
inline const std::string patient = "timeout: 20s, queue_timeout: 30s";

/// A server at `$modbus` for `units`, and a port called `line`.
inline std::string line_gateway(const std::string& path, const std::string& port_keys = patient,
                                const std::string& units = "0-9: {serial: line}",
                                const std::string& server_keys = "") {
  return fmt::format(R"(
serial_ports: {{line: {{device: {}, baud: 115200, {}}}}}
endpoints:
  scada: {{type: modbus_server, listen: $modbus, units: {{{}}}, {}}})",
                     path, port_keys, units, server_keys);
}

/// A server at `$modbus` that routes units 1 to 9 to the device, with the framing that it speaks.
inline std::string routed_gateway(const std::string& address, Via via,
                                  const std::string& link_keys = patient) {
  if (via == Via::rtu || via == Via::ascii) {
    return line_gateway(address,
                        (via == Via::ascii ? "framing: ascii, format: 7E1, " : "") + link_keys);
  }
  return fmt::format(R"(
endpoints:
  scada: {{type: modbus_server, listen: $modbus,
          units: {{1-9: {{connect: {}, framing: {}, {}}}}}}})",
                     address, via == Via::tcp ? "tcp" : "rtu", link_keys);
}

inline std::string framing_name(const testing::TestParamInfo<Via>& info) {
  return std::array{"Rtu", "Ascii", "Tcp", "RtuOverTcp"}[static_cast<std::size_t>(info.param)];
}

inline const auto every_framing =
    testing::Values(Via::rtu, Via::ascii, Via::tcp, Via::rtu_over_tcp);

/// The first reply that is not "no answer". With a short timeout, a slow machine may cause some.
inline std::string first_answer(ModbusClient& client, std::string_view pdu, std::uint8_t unit = 1) {
  const std::string no_answer = fmt::format("{:02X} 0B", hex(pdu)[0] | 0x80);
  std::string reply;
  eventually([&] { return (reply = client.ask(pdu, unit)) != no_answer; });
  return reply;
}

inline double port_errors(Gateway& gateway, const std::string& kind) {
  return gateway.metric("fieldmux_port_errors_total", {"kind=" + kind});
}

}  // namespace fieldmux::test
