// An endpoint of type `can_server`.
#pragma once

#include <array>

#include "config/config.hpp"
#include "protocols/can/bitrate.hpp"
#include "protocols/can/dialect.hpp"
#include "protocols/can/i7540d_options.hpp"

namespace fieldmux::config {

/// The I-7540D's port 10000.
struct CanControl {
  struct Port {
    /// Empty when there is none.
    std::string name;
    Position position;
  };

  Listener listener;
  bool remote_config = false;
  /// The box's RS-232 port, and then its RS-485 port. Each belongs to a `serial_server`.
  std::array<Port, 2> serial_ports;
  /// What a client last wrote to BTR0 and BTR1.
  std::optional<can::BitTiming> bit_timing;
  /// The rate code reads 9 for as long as the bus runs at the bitrate of `bit_timing`.
  bool user_defined_rate = false;
  /// Lets clients read and set `login`.
  bool legacy_login = false;
  /// The ID and then the password of the box's web page. They open nothing here.
  std::array<std::string, 2> login{"7540D", "icpdas7540D"};
};

inline constexpr std::array<std::string_view, 2> can_control_port_keys{"rs232", "rs485"};
inline constexpr std::array<std::string_view, 2> can_control_login_keys{"web_id", "web_password"};

struct CanServer : Endpoint {
  void read(Section& section, Scope& scope);
  void resolve(Scope& scope) override;
  std::vector<std::string> describe() const override;

  std::string bus;
  can::Dialect dialect{};
  Listener listener;
  /// Clients get the bus's frames, but cannot send any.
  bool read_only = false;
  can::I7540dOptions i7540d;
  std::optional<CanControl> control;
};

}  // namespace fieldmux::config
