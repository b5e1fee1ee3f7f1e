// An endpoint of type `modbus_server`.
#pragma once

#include <variant>

#include "config/config.hpp"
#include "config/modbus_link.hpp"
#include "protocols/modbus/write_policy.hpp"

namespace fieldmux::config {

enum class UnitProfile { i7243d, gw7473 };

struct ImageUnit {
  std::string image;
  /// A read of stale inputs gets exception 0x0B.
  bool refuse_stale = false;
  std::optional<UnitProfile> profile;
  /// The endpoint on the profile's field side, and where the file names it.
  std::string field;
  Position field_position;
  /// What a GW-7473 with no server on a serial line remembers of its line.
  serial::LineSettings spare_line;
};

struct RoutedUnit {
  LinkName link;
  /// What the first unit of the range is called on the link; the others follow it.
  std::uint8_t first_unit = 0;
  Duration cache{};
  /// Whether a client is told that its broadcast has gone out.
  bool broadcast_reply = true;
};

struct Units {
  std::uint8_t first = 0;
  std::uint8_t last = 0;
  std::variant<ImageUnit, RoutedUnit> target;
  bool read_only = false;
  std::optional<modbus::WritePolicy> writable;
};

struct ModbusServer : Endpoint {
  void read(Section& section, Scope& scope);
  void resolve(Scope& scope) override;
  std::vector<std::string> describe() const override;

  /// Without one, the endpoint is a slave on `serial_port`.
  std::optional<Listener> listener;
  std::string serial_port;
  /// How long a client may take over sending one request.
  Duration request_timeout = 3s;
  /// The requests of one client that may wait for a device.
  std::size_t client_queue = 32;
  /// A slave drops a routed reply that takes longer.
  Duration reply_timeout = 1s;
  bool remote_config = false;
  std::vector<Units> units;
};

/// The servers with a unit whose profile has the endpoint `field` on its field side.
std::vector<const ModbusServer*> servers_of(const Config& config, const std::string& field);

}  // namespace fieldmux::config
