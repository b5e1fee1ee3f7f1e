// The condition of a CAN bus as its controller reports it.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace fieldmux::can {

enum class BusState { down, active, warning, passive, bus_off };

inline constexpr std::array<std::string_view, 5> bus_state_names{"down", "active", "warning",
                                                                 "passive", "bus_off"};

constexpr std::string_view name_of(BusState state) {
  return bus_state_names[static_cast<std::size_t>(state)];
}

/// Whether frames can be sent and received.
constexpr bool is_usable(BusState state) {
  return state != BusState::down && state != BusState::bus_off;
}

struct BusStatus {
  BusState state = BusState::down;
  /// 0 when unknown.
  std::uint32_t bitrate = 0;
  std::uint8_t transmit_errors = 0;
  std::uint8_t receive_errors = 0;

  bool operator==(const BusStatus&) const = default;
};

/// What has gone wrong since the flags were last cleared.
struct ErrorFlags {
  bool transmit_error = false;
  bool receive_error = false;
  /// Frames were lost to a full queue.
  bool overflow = false;
};

}  // namespace fieldmux::can
