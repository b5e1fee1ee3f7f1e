// The way to a Modbus device, as routes and commands name it: `serial: PORT` or `connect: ADDRESS`.
#pragma once

#include <optional>
#include <string>

#include "config/problem.hpp"
#include "protocols/core/address.hpp"
#include "protocols/modbus/link_settings.hpp"

namespace fieldmux::config {

class Scope;
class Section;

/// All that name one address share one connection, because many devices take only one.
struct ModbusDevice {
  HostPort address;
  modbus::LinkSettings link;
  /// Where its settings were given, if anywhere.
  std::optional<Position> tuned_at;
};

/// A key of `Config::serial_ports` or of `Config::modbus_devices`. Only the latter has a colon.
struct LinkName {
  std::string text;

  bool is_serial() const { return text.find(':') == std::string::npos; }
};

/// Reads the keys that serial lines and TCP devices have in common.
void read_link_tuning(Section& section, modbus::LinkSettings& link);

LinkName read_link(Section& section, Scope& scope);

}  // namespace fieldmux::config
