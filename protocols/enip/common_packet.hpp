// The common packet format: the items around a CIP message on TCP, and around I/O data on UDP.
#pragma once

#include <optional>

#include "protocols/core/bytes.hpp"
#include "protocols/enip/identifiers.hpp"

namespace fieldmux::enip {

/// The type of the item in a reply to ListIdentity.
inline constexpr std::uint16_t identity_item = 0x000C;

/// What a class 3 message has and an unconnected one has not.
struct Connected {
  ConnectionId id{};
  std::uint16_t count = 0;
};

/// The payload of SendRRData or SendUnitData.
struct ExplicitPacket {
  Buffer message;
  std::optional<Connected> connected;
  /// Where I/O packets are to go. These travel with a Forward_Open and its reply.
  std::optional<SocketAddress> to_target;
  std::optional<SocketAddress> to_originator;
};

/// Items of unknown types after the first two are skipped.
std::optional<ExplicitPacket> parse_explicit_packet(Bytes payload);
Buffer encode_explicit_packet(const ExplicitPacket& packet);

/// Sixteen bytes, big-endian unlike everything around them.
void write_socket_address(Writer& out, SocketAddress address);

/// A class 1 datagram. It points into what it was parsed from.
struct IoPacket {
  ConnectionId id{};
  std::uint32_t sequence = 0;
  /// The sequence count, the run/idle header if there is one, and the data.
  Bytes payload;
};

std::optional<IoPacket> parse_io_packet(Bytes datagram);
void write_io_packet(Writer& out, const IoPacket& packet);

}  // namespace fieldmux::enip
