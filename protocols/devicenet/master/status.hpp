// What a master knows about one node: how far it has got, and what is wrong.
#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "protocols/cip/identity.hpp"
#include "protocols/devicenet/master/settings.hpp"

namespace fieldmux::devicenet {

enum class NodeState {
  /// The master is not on the bus.
  offline,
  /// Looking for the node, checking it, or waiting to try again.
  connecting,
  /// Key and sizes are right and I/O has begun, but not every connection has been heard from.
  starting,
  online,
  /// Giving the node back after `stop`.
  releasing,
  stopped,
};

constexpr bool exchanges_io(NodeState state) {
  return state == NodeState::starting || state == NodeState::online;
}

enum class FaultKind {
  none,
  /// No answer to an explicit request.
  absent,
  /// Another master owns the node.
  other_master,
  /// The node answered a step of the set-up with an error, or with nonsense.
  refused,
  wrong_key,
  wrong_size,
  /// A watchdog ran out.
  timed_out,
  /// The node announced a shutdown or a new start.
  restarted,
  bus_lost,
};

/// What the master was doing when a fault came. Those from `input_size` on concern one connection.
enum class Stage {
  allocation,
  identity,
  watchdog_action,
  input_size,
  output_size,
  packet_rate,
  io,
  acknowledgement,
};

struct Fault {
  FaultKind kind = FaultKind::none;
  /// Such as "poll input is 4 bytes, the configuration says 2".
  std::string words;
  Stage stage = Stage::allocation;
  IoKind connection = IoKind::poll;

  bool operator==(const Fault&) const = default;
};

struct ConnectionStatus {
  IoKind kind = IoKind::poll;
  std::size_t input_bytes = 0;
  /// 0 for a strobe, whose bit goes through the `StrobeProducer`.
  std::size_t output_bytes = 0;
  /// As the device granted it; zero until then.
  std::chrono::milliseconds packet_rate{0};
  /// The same for change-of-state and cyclic outputs; zero when there is no such connection.
  std::chrono::milliseconds output_packet_rate{0};

  bool operator==(const ConnectionStatus&) const = default;
};

struct NodeStatus {
  NodeState state = NodeState::offline;
  /// The latest fault. It stays through the retries, until the node is online.
  Fault fault;
  /// As last read. What the device would not tell is zero or empty; the name is printable ASCII.
  std::optional<cip::Identity> identity;
  /// As last read, in the order of the settings. Empty until then.
  std::vector<ConnectionStatus> connections;

  bool operator==(const NodeStatus&) const = default;
};

std::string_view name_of(NodeState state);
std::string_view name_of(FaultKind kind);

}  // namespace fieldmux::devicenet
