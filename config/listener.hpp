// The settings that every TCP listener has.
#pragma once

#include <optional>
#include <vector>

#include "protocols/core/address.hpp"
#include "protocols/core/time.hpp"

namespace fieldmux::config {

struct Listener {
  /// The host is an IP address.
  HostPort address;
  /// Left out, anyone may connect.
  std::optional<std::vector<Subnet>> allow;
  std::size_t max_connections = 16'384;
  /// Zero for never.
  Duration idle_timeout{};
  /// How long a peer may stay out of reach. Zero for as long as the kernel allows.
  Duration keep_alive = 60s;
};

}  // namespace fieldmux::config
