// The addresses, identifiers and limits that all of EtherNet/IP shares.
#pragma once

#include <cstddef>
#include <cstdint>

namespace fieldmux::enip {

inline constexpr std::uint16_t encapsulation_port = 44818;
inline constexpr std::uint16_t io_port = 2222;

/// With its headers, an I/O packet of this much data fits one Ethernet frame.
inline constexpr std::size_t max_assembly_bytes = 1400;

/// The protocol has no IPv6. 192.0.2.1 is 0xC0000201.
struct Ipv4 {
  std::uint32_t value = 0;

  constexpr bool is_multicast() const { return value >> 28 == 0xE; }
  bool operator==(const Ipv4&) const = default;
};

struct SocketAddress {
  Ipv4 address;
  std::uint16_t port = 0;

  bool operator==(const SocketAddress&) const = default;
};

enum class SessionHandle : std::uint32_t {};
enum class ConnectionId : std::uint32_t {};

}  // namespace fieldmux::enip
