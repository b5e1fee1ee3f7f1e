#include "config/modbus_link.hpp"

#include <fmt/core.h>

#include "config/scope.hpp"
#include "config/serial_port.hpp"

namespace fieldmux::config {
namespace {

modbus::LinkSettings tcp_defaults() {
  return {.wire = {.framing = modbus::Framing::tcp}, .timeout = 1s};
}

/// A key counts even when it gives the default, which another place must not silently override.
bool has_settings(Section& section) {
  constexpr std::array keys{"framing",      "connect_pause", "timeout",       "retries",
                            "retry_writes", "quiet",         "request_pause", "burst_gap",
                            "queue_limit",  "queue_timeout", "rest_after",    "probe_interval"};
  return std::ranges::any_of(keys,
                             [&](const char* key) { return static_cast<bool>(section[key]); });
}

LinkName read_device(Section& section, const Value& connect, Scope& scope) {
  modbus::LinkSettings link = tcp_defaults();
  if (section["framing"].choice<int>({"tcp", "rtu"}) == 1) {
    link.wire.framing = modbus::Framing::rtu_over_tcp;
  }
  assign(link.connect_pause, section["connect_pause"].duration(0s, 1min));
  read_link_tuning(section, link);
  const auto address = connect.host_port();
  if (!address) {
    return {};
  }
  std::shared_ptr<ModbusDevice>& device = scope.config().modbus_devices[address->text()];
  if (!device) {
    device = std::make_shared<ModbusDevice>(ModbusDevice{*address, tcp_defaults()});
  }
  if (has_settings(section)) {
    if (device->tuned_at && link != device->link) {
      connect.complain(
          fmt::format("{} has other settings on line {}; all its users share one "
                      "connection, so give them in one place",
                      address->text(), device->tuned_at->line));
    }
    device->link = link;
    device->tuned_at = connect.position();
  }
  scope.note_use("modbus_devices", address->text());
  return {address->text()};
}

}  // namespace

void read_link_tuning(Section& section, modbus::LinkSettings& link) {
  assign(link.timeout, section["timeout"].duration(1ms, 1min));
  assign(link.retries, section["retries"].integer<unsigned>(0, 10));
  assign(link.retry_writes, section["retry_writes"].boolean());
  assign(link.quiet, section["quiet"].duration(0s, 1min));
  assign(link.request_pause, section["request_pause"].duration(0s, 10s));
  assign(link.wire.burst_gap, section["burst_gap"].duration(0s, 1s));
  assign(link.queue_limit, section["queue_limit"].integer<std::size_t>(1, 65'536));
  assign(link.queue_timeout, section["queue_timeout"].duration(10ms, 10min));
  assign(link.rest_after, section["rest_after"].integer<unsigned>(0, 1000));
  assign(link.probe_interval, section["probe_interval"].duration(10ms, 1h));
}

LinkName read_link(Section& section, Scope& scope) {
  const Value serial = section["serial"];
  const Value connect = section["connect"];
  if (serial && connect) {
    connect.complain("give `serial` or `connect`, not both");
  } else if (connect) {
    return read_device(section, connect, scope);
  } else if (!serial && section.value().is_map()) {
    section.value().complain("the key 'serial' or 'connect' is missing");
  }
  return {use_serial_port(serial, PortUse::modbus_master, scope)};
}

}  // namespace fieldmux::config
