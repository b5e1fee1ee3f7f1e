#include "config/endpoints/can_server.hpp"

#include <fmt/core.h>

#include "config/endpoints/serial_server.hpp"
#include "config/hidden_secrets.hpp"
#include "config/scope.hpp"
#include "config/serial_port.hpp"
#include "protocols/can/control_command.hpp"

namespace fieldmux::config {
namespace {

constexpr std::size_t max_control_connections = 64;

/// The keys of a section that mean something only beside another key.
class DependentKeys {
 public:
  DependentKeys(Section& section, bool allowed, std::string_view needs)
      : section_(section), allowed_(allowed), needs_(needs) {}

  Value operator[](std::string_view key) const {
    Value value = section_[key];
    if (value && !allowed_) {
      value.complain(fmt::format("this key needs {}", needs_));
    }
    return value;
  }

 private:
  Section& section_;
  bool allowed_;
  std::string_view needs_;
};

can::I7540dOptions read_options(const DependentKeys& keys) {
  can::I7540dOptions options;
  assign(options.specification, keys["specification"].choice<can::Specification>({"2.0A", "2.0B"}));
  assign(options.filter.code, keys["acceptance_code"].integer<std::uint32_t>());
  assign(options.filter.mask, keys["acceptance_mask"].integer<std::uint32_t>());
  assign(options.error_replies, keys["error_replies"].boolean());
  assign(options.timestamps, keys["timestamps"].boolean());
  assign(options.space_before_timestamp, keys["space_before_timestamp"].boolean());
  return options;
}

std::optional<can::BitTiming> read_bit_timing(const Value& value) {
  const auto registers = value.integer<std::uint16_t>();
  if (!registers) {
    return std::nullopt;
  }
  const can::BitTiming timing{static_cast<std::uint8_t>(*registers >> 8),
                              static_cast<std::uint8_t>(*registers)};
  if (!can::bitrate_of(timing)) {
    value.complain("these registers give more than 1 Mbit/s");
  }
  return timing;
}

/// The message leaves the text out, since it may be a password.
Parsed<std::string> parse_credential(std::string_view text) {
  if (text.starts_with(hidden_mark)) {
    return tl::unexpected(std::string("this only stands for a secret; write the secret itself"));
  }
  if (!can::control::is_credential(text)) {
    return tl::unexpected(fmt::format("expected 1 to {} printable ASCII characters",
                                      can::control::max_credential_bytes));
  }
  return std::string(text);
}

CanControl read_control(const DependentKeys& keys, Scope& scope) {
  CanControl control;
  for (std::size_t index = 0; index < 2; ++index) {
    const Value port = keys[can_control_port_keys[index]];
    control.serial_ports[index] = {Scope::reference(port, scope.config().serial_ports),
                                   port.position()};
    assign(control.login[index], keys[can_control_login_keys[index]].parse(parse_credential));
  }
  control.bit_timing = read_bit_timing(keys["bit_timing"]);
  assign(control.user_defined_rate, keys["user_defined_rate"].boolean());
  assign(control.legacy_login, keys["legacy_login"].boolean());
  return control;
}

void take_first_serial_servers(CanControl& control, const Config& config) {
  std::size_t taken = 0;
  for (const auto& endpoint : config.endpoints) {
    const auto* server = dynamic_cast<const SerialServer*>(endpoint.get());
    if (server != nullptr && taken < control.serial_ports.size()) {
      control.serial_ports[taken++].name = server->serial_port;
    }
  }
}

}  // namespace

void CanServer::read(Section& section, Scope& scope) {
  bus = scope.use_bus(section.required("bus"));
  assign(dialect,
         section.required("dialect").choice<can::Dialect>({"i7540d", "socketcand", "slcan"}));
  listener = scope.listener(section, section.required("listen"), {.max_connections = 1024});
  assign(read_only, section["read_only"].boolean());

  const DependentKeys box_keys(section, dialect == can::Dialect::i7540d, "`dialect: i7540d`");
  i7540d = read_options(box_keys);
  const Value address = box_keys["control"];
  const DependentKeys control_keys(section, static_cast<bool>(address), "`control`");
  CanControl port = read_control(control_keys, scope);
  const Value remote_config = control_keys["remote_config"];
  if (!address) {
    return;
  }
  port.listener = listener;
  port.listener.address = scope.local_address(address);
  port.listener.max_connections = std::min(listener.max_connections, max_control_connections);
  port.remote_config = scope.remote_config(section);
  if (port.remote_config && !bus.empty()) {
    // Two at once could leave the bus at one's bitrate and the saved state at the other's.
    scope.take("remote configuration of the bus " + bus, remote_config);
  }
  control = std::move(port);
}

void CanServer::resolve(Scope& scope) {
  if (!control) {
    return;
  }
  const auto is_absent = [](const CanControl::Port& port) { return port.name.empty(); };
  const auto has_control = [](const auto& endpoint) {
    const auto* server = dynamic_cast<const CanServer*>(endpoint.get());
    return server != nullptr && server->control;
  };
  // With several boxes in one file, nothing says whose ports are whose.
  if (std::ranges::all_of(control->serial_ports, is_absent) &&
      std::ranges::count_if(scope.config().endpoints, has_control) == 1) {
    return take_first_serial_servers(*control, scope.config());
  }
  for (const CanControl::Port& port : control->serial_ports) {
    if (!is_absent(port) &&
        scope.config().serial_ports.at(port.name)->use != PortUse::serial_server) {
      scope.complain(port.position, "the port " + port.name + " has no serial_server; add one");
    }
  }
}

std::vector<std::string> CanServer::describe() const {
  std::vector<std::string> lines{"listens on " + listener.address.text() + " for the bus " + bus};
  if (control) {
    lines.push_back(fmt::format("takes commands on {}, and {} those that change something",
                                control->listener.address.text(),
                                control->remote_config ? "obeys" : "refuses"));
    for (std::size_t index = 0; index < 2; ++index) {
      if (const std::string& port = control->serial_ports[index].name; !port.empty()) {
        lines.push_back(fmt::format("its {} is the port {}", can_control_port_keys[index], port));
      }
    }
  }
  return lines;
}

}  // namespace fieldmux::config
