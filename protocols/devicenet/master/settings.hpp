// What a master is told about one node of its scan list.
#pragma once

#include <chrono>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "protocols/cip/identity.hpp"
#include "protocols/devicenet/limits.hpp"
#include "protocols/devicenet/mac_id.hpp"

namespace fieldmux::devicenet {

enum class IoKind { poll, strobe, cos, cyclic };

std::string_view name_of(IoKind kind);

/// Whether the device sends its inputs unasked.
constexpr bool is_production(IoKind kind) { return kind == IoKind::cos || kind == IoKind::cyclic; }

/// What the size of one direction of a connection may be. It is always read from the device.
struct IoSize {
  enum class Rule {
    /// Any size. Inputs are dropped, and outputs are always idle.
    unmapped,
    exactly,
    at_most,
  };

  Rule rule = Rule::unmapped;
  std::size_t bytes = 0;

  static constexpr IoSize exactly(std::size_t count) { return {Rule::exactly, count}; }
  static constexpr IoSize at_most(std::size_t count) { return {Rule::at_most, count}; }

  constexpr bool mapped() const { return rule != Rule::unmapped; }
  bool operator==(const IoSize&) const = default;
};

/// The wire holds an expected packet rate in 16 bits.
inline constexpr std::chrono::milliseconds max_interval{65535};

struct ConnectionSettings {
  IoKind kind = IoKind::poll;
  /// The scan interval, the cycle, or the heartbeat of a change-of-state connection.
  std::chrono::milliseconds interval{100};
  /// How long a silence ends the connection. It is never less than four intervals.
  std::chrono::milliseconds timeout{0};
  /// Change of state only: the least time between two changes, in both directions.
  std::chrono::milliseconds inhibit{0};
  /// Change of state and cyclic only.
  bool acknowledged = true;
  IoSize input;
  /// For a strobe, any mapped size means that the node has an output bit.
  IoSize output;

  /// The expected packet rate that gives `timeout`.
  std::chrono::milliseconds packet_rate() const;
  bool operator==(const ConnectionSettings&) const = default;
};

/// What a device's explicit connection starts with.
inline constexpr std::chrono::milliseconds default_explicit_interval{2500};

struct NodeSettings {
  MacId mac;
  cip::Key key;
  std::vector<ConnectionSettings> connections;
  /// How often a node with no I/O connection is asked whether it is still there.
  std::chrono::milliseconds explicit_interval = default_explicit_interval;

  /// Beside a poll, a change-of-state or cyclic connection has no outputs of its own. This unmaps
  /// them, and keeps their size for when the poll is removed.
  void yield_outputs_to_poll();
  /// Null when the node has no such connection.
  const ConnectionSettings* find(IoKind kind) const;
  bool operator==(const NodeSettings&) const = default;
};

/// Why DeviceNet cannot run these settings. The machines take only settings that pass.
std::optional<std::string> find_mistake(const NodeSettings& node);

}  // namespace fieldmux::devicenet
