// What an adapter offers to scanners.
#pragma once

#include <optional>
#include <vector>

#include "protocols/cip/identity.hpp"
#include "protocols/core/time.hpp"
#include "protocols/enip/identifiers.hpp"

namespace fieldmux::enip {

struct AssemblySettings {
  std::uint16_t instance = 0;
  /// At most `max_assembly_bytes`.
  std::uint16_t bytes = 0;
};

/// All of its instance numbers must differ.
struct AdapterSettings {
  cip::Identity identity;
  /// What scanners read.
  std::vector<AssemblySettings> inputs;
  /// What scanners write.
  std::vector<AssemblySettings> outputs;
  std::uint16_t config_instance = 100;
  /// Config data has no effect. If this is set, data of another size is refused.
  std::optional<std::uint16_t> config_bytes;
  /// What a connection that writes nothing names in place of an output.
  std::uint16_t input_only_instance = 198;
  std::uint16_t listen_only_instance = 199;

  /// Must be positive.
  std::chrono::microseconds min_rpi = 1ms;
  std::chrono::microseconds max_rpi = 60s;
  std::size_t max_io_connections = 256;
  std::size_t max_message_connections = 1024;
  std::size_t max_routed_requests = 64;
  /// A silent TCP connection is closed after this long. Zero means never; at most an hour.
  std::chrono::seconds inactivity_timeout = 120s;

  /// The ports that an Unconnected Send may name to reach a DeviceNet node.
  std::vector<std::uint16_t> routed_ports;
  /// Refuses every owner, and every write to an assembly.
  bool read_only = false;
  /// Lets routed requests do more than read attributes.
  bool remote_config = false;
  /// Refuses a wrong size with 0x109, as older devices do, in place of 0x127 or 0x128.
  bool old_size_status = false;

  /// The ports that the host has bound.
  std::uint16_t tcp_port = encapsulation_port;
  std::uint16_t udp_io_port = io_port;
};

}  // namespace fieldmux::enip
