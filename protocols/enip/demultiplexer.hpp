// The table behind one UDP 2222 socket, which adapter and scanner share: it says who gets each
// packet, and gives out connection IDs. The socket's thread owns it.
#pragma once

#include <map>

#include "protocols/enip/common_packet.hpp"
#include "protocols/enip/host.hpp"

namespace fieldmux::enip {

/// `Receiver` is the host's handle for a connection, and has `==`.
template <class Receiver>
class Demultiplexer {
 public:
  /// `seed` should be random, so that packets from before a restart match no new connection.
  Demultiplexer(std::uint32_t seed, std::size_t max_receivers)
      : last_id_(seed), max_receivers_(max_receivers) {}

  ConnectionId new_id() {
    last_id_ = last_id_ == UINT32_MAX ? 1 : last_id_ + 1;
    return ConnectionId{last_id_};
  }

  /// False when the table is full. Consumers of one multicast stream share an ID and a sender.
  [[nodiscard]] bool add(ConnectionId id, Ipv4 sender, Receiver receiver) {
    if (receivers_.size() >= max_receivers_) {
      return false;
    }
    receivers_.emplace(Key{id, sender.value}, std::move(receiver));
    return true;
  }

  void remove(const Receiver& receiver) {
    std::erase_if(receivers_, [&](const auto& entry) { return entry.second == receiver; });
  }

  /// Calls `deliver(receiver, packet)`, which must not change the table, or says why nobody got
  /// the datagram. The sender's port plays no part: some scanners send from a random one.
  template <class Deliver>
  std::optional<BadInput> dispatch(Ipv4 sender, Bytes datagram, Deliver deliver) const {
    const std::optional<IoPacket> packet = parse_io_packet(datagram);
    if (!packet) {
      return BadInput::malformed;
    }
    const auto found = receivers_.equal_range(Key{packet->id, sender.value});
    for (auto entry = found.first; entry != found.second; ++entry) {
      deliver(entry->second, *packet);
    }
    return found.first == found.second ? std::optional(BadInput::no_connection) : std::nullopt;
  }

 private:
  using Key = std::pair<ConnectionId, std::uint32_t>;

  std::uint32_t last_id_;
  std::size_t max_receivers_;
  std::multimap<Key, Receiver> receivers_;
};

}  // namespace fieldmux::enip
