// A classic CAN frame, and what it costs on the wire.
#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <cstdint>

#include "protocols/core/bytes.hpp"

namespace fieldmux::can {

inline constexpr std::uint32_t max_standard_id = 0x7FF;
inline constexpr std::uint32_t max_extended_id = 0x1FFFFFFF;
inline constexpr std::size_t max_data_bytes = 8;

struct CanId {
  std::uint32_t value = 0;
  bool extended = false;

  bool operator==(const CanId&) const = default;
};

struct Frame {
  CanId id;
  bool remote = false;
  /// 0 to 8. A remote frame has a length but carries no data.
  std::uint8_t length = 0;
  /// Zero past the payload, so that equal frames compare equal.
  std::array<std::uint8_t, max_data_bytes> data{};

  Bytes payload() const { return Bytes(data).first(remote ? 0 : length); }
  bool operator==(const Frame&) const = default;
};

inline Frame data_frame(CanId id, Bytes payload) {
  assert(payload.size() <= max_data_bytes);
  Frame frame{.id = id, .length = static_cast<std::uint8_t>(payload.size())};
  std::copy(payload.begin(), payload.end(), frame.data.begin());
  return frame;
}

/// The frame's bits with the space after it. Stuff bits, which add up to a fifth, are left out.
inline std::uint32_t wire_bits(const Frame& frame) {
  return (frame.id.extended ? 67 : 47) + 8 * static_cast<std::uint32_t>(frame.payload().size());
}

/// The arbitration field as a number: of two frames that start together, the lower one wins.
inline std::uint32_t arbitration_rank(const Frame& frame) {
  const std::uint32_t id = frame.id.value;
  const std::uint32_t remote = frame.remote ? 1 : 0;
  if (!frame.id.extended) {
    return id << 21 | remote << 20;
  }
  return (id >> 18) << 21 | 3U << 19 | (id & 0x3FFFF) << 1 | remote;
}

}  // namespace fieldmux::can
