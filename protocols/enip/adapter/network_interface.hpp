// The host's own network settings, as scanners may read them.
#pragma once

#include <array>
#include <string>

#include "protocols/enip/identifiers.hpp"

namespace fieldmux::enip {

inline constexpr std::uint16_t multicast_groups_per_device = 32;

struct NetworkInterface {
  /// The system's number for it.
  int index = 0;
  Ipv4 address;
  Ipv4 mask;
  Ipv4 gateway;
  std::array<Ipv4, 2> name_servers{};
  std::string domain;
  std::string host_name;
  bool dhcp = false;

  std::array<std::uint8_t, 6> mac{};
  std::uint32_t megabits_per_second = 0;
  bool link_up = true;
  bool full_duplex = true;
  bool negotiated = true;

  bool on_subnet(Ipv4 other) const { return ((other.value ^ address.value) & mask.value) == 0; }

  /// Each host number has its own block of groups, counted from 239.192.1.0.
  Ipv4 first_multicast_group() const {
    const std::uint32_t block = ((address.value & ~mask.value) - 1) & 0x3FF;
    return {0xEFC00100 + block * multicast_groups_per_device};
  }
};

}  // namespace fieldmux::enip
