// The addresses, identifiers and limits that all of EtherNet/IP shares.
#pragma once

#include <cstddef>
#include <cstdint>

#include "protocols/core/address.hpp"
#include "protocols/core/bytes.hpp"

namespace fieldmux::enip {

inline constexpr std::uint16_t encapsulation_port = 44818;
inline constexpr std::uint16_t io_port = 2222;

/// With its headers, an I/O packet of this much data fits one Ethernet frame.
inline constexpr std::size_t max_assembly_bytes = 1400;

/// The protocol has no IPv6. 192.0.2.1 is 0xC0000201.
struct Ipv4 {
  std::uint32_t value = 0;

  static Ipv4 of(const IpAddress& address) {
    return {Reader(Bytes(address.bytes).last(4)).u32be()};
  }
  IpAddress general() const {
    const auto byte = [this](int shift) { return static_cast<std::uint8_t>(value >> shift); };
    return IpAddress::from_v4({byte(24), byte(16), byte(8), byte(0)});
  }
  std::string text() const { return general().text(); }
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
