// One entry of `serial_ports`.
#pragma once

#include <string>

#include "config/problem.hpp"
#include "protocols/modbus/link_settings.hpp"
#include "protocols/serial/port_state.hpp"

namespace fieldmux::config {

class Scope;
class Value;

/// A port has one use. Any number of routes and commands may share `modbus_master`.
enum class PortUse { none, modbus_master, modbus_slave, serial_server };

struct SerialPort {
  /// Empty for a port on a virtual line.
  std::string device;
  /// A line inside the process, which joins the two ports that name it.
  std::string virtual_line;
  /// 0 or 1.
  std::size_t virtual_end = 0;
  serial::FlowControl flow_control = serial::FlowControl::none;
  /// The kernel drives the transceiver's direction.
  bool rs485 = false;
  /// With the line's speed, format and echo.
  modbus::LinkSettings modbus;
  PortUse use = PortUse::none;
  Position first_used_at;

  const serial::LineSettings& line() const { return modbus.wire.line; }
};

SerialPort read_serial_port(const Value& value, Scope& scope);

/// Returns the name of the port that `value` refers to, and records its use.
std::string use_serial_port(const Value& value, PortUse use, Scope& scope);

}  // namespace fieldmux::config
