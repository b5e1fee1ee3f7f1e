#include "config/serial_port.hpp"

#include <fmt/core.h>

#include "config/modbus_link.hpp"
#include "config/scope.hpp"

namespace fieldmux::config {
namespace {

std::string_view words_for(PortUse use) {
  constexpr std::array words{"nothing", "a Modbus master", "a Modbus slave", "a serial_server"};
  return words[static_cast<std::size_t>(use)];
}

void read_device(Section& section, SerialPort& port, Scope& scope) {
  if (const Value line = section["virtual"]) {
    port.virtual_line = line.name().value_or("");
    port.virtual_end = std::ranges::count_if(scope.config().serial_ports, [&](const auto& other) {
      return other.second->virtual_line == port.virtual_line;
    });
    if (port.virtual_end > 1) {
      line.complain("a virtual line joins two ports, and this is a third");
    }
    return;
  }
  const Value device = section.required("device");
  port.device = scope.path(device);
  if (!port.device.empty()) {
    scope.take("the device " + port.device, device);
  }
}

}  // namespace

SerialPort read_serial_port(const Value& value, Scope& scope) {
  Section section = value.section();
  SerialPort port;
  read_device(section, port, scope);
  modbus::WireSettings& wire = port.modbus.wire;
  assign(wire.line.baud, section["baud"].rate(serial::min_baud, serial::max_baud));
  assign(wire.line.format, section["format"].parse(serial::parse_format));
  assign(wire.echo, section["echo"].boolean());
  assign(wire.framing, section["framing"].choice<modbus::Framing>({"rtu", "ascii"}));
  assign(port.rs485, section["rs485"].boolean());
  const Value flow = section["flow_control"];
  assign(port.flow_control, flow.choice<serial::FlowControl>({"none", "software", "hardware"}));
  if (port.rs485 && port.flow_control == serial::FlowControl::hardware) {
    flow.complain("`rs485` turns the line round with RTS, so RTS cannot also control the flow");
  }
  assign(port.modbus.broadcast_pause, section["broadcast_pause"].duration(0s, 10s));
  read_link_tuning(section, port.modbus);
  return port;
}

std::string use_serial_port(const Value& value, PortUse use, Scope& scope) {
  std::string name = Scope::reference(value, scope.config().serial_ports);
  if (name.empty()) {
    return name;
  }
  scope.note_use("serial_ports", name);
  SerialPort& port = *scope.config().serial_ports.at(name);
  if (port.use != PortUse::none) {
    if (port.use != use || use != PortUse::modbus_master) {
      value.complain(fmt::format("the port {} is already used by {} on line {}; {} needs its own",
                                 name, words_for(port.use), port.first_used_at.line,
                                 words_for(use)));
    }
    return name;
  }
  port.use = use;
  port.first_used_at = value.position();
  const bool is_rtu =
      use != PortUse::serial_server && port.modbus.wire.framing == modbus::Framing::rtu;
  if (is_rtu && port.line().format.data_bits != 8) {
    value.complain(
        fmt::format("Modbus RTU needs 8 data bits; give the port {} another format, or "
                    "`framing: ascii`",
                    name));
  }
  if (is_rtu && port.flow_control == serial::FlowControl::software) {
    value.complain("software flow control would take bytes out of Modbus RTU frames");
  }
  return name;
}

}  // namespace fieldmux::config
