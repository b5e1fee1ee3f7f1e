// A node's address on a DeviceNet bus.
#pragma once

#include <compare>
#include <cstdint>

namespace fieldmux::devicenet {

inline constexpr std::uint8_t max_mac = 63;

struct MacId {
  /// 0 to `max_mac`.
  std::uint8_t value = 0;

  bool operator==(const MacId&) const = default;
  std::strong_ordering operator<=>(const MacId& other) const { return value <=> other.value; }
};

}  // namespace fieldmux::devicenet
