// The numbers of the predefined master/slave connection set, which both of its ends use.
#pragma once

#include <chrono>
#include <cstdint>

#include "protocols/cip/message.hpp"

namespace fieldmux::devicenet {

/// Services of the DeviceNet object.
inline constexpr cip::Service allocate_service{0x4B};
inline constexpr cip::Service release_service{0x4C};

/// The bits of an allocation choice.
namespace choice {
inline constexpr unsigned explicit_messages = 0x01;
inline constexpr unsigned poll = 0x02;
inline constexpr unsigned strobe = 0x04;
inline constexpr unsigned multicast_poll = 0x08;
inline constexpr unsigned cos = 0x10;
inline constexpr unsigned cyclic = 0x20;
inline constexpr unsigned no_acks = 0x40;
inline constexpr unsigned reserved = 0x80;
inline constexpr unsigned production = cos | cyclic;
inline constexpr unsigned any_io = poll | strobe | multicast_poll | production;
}  // namespace choice

/// The additional codes of a refused Allocate or Release.
namespace refusal {
inline constexpr std::uint16_t other_master = 1;
inline constexpr std::uint16_t bad_choice = 2;
inline constexpr std::uint16_t not_allocate_or_release = 3;
inline constexpr std::uint16_t connection_in_use = 4;
}  // namespace refusal

/// The DeviceNet object's attribute that holds the allocation choice and the master's MAC ID.
inline constexpr cip::AttributeId allocation_attribute = 5;

/// The instances of the Connection object.
enum class ConnectionId : std::uint8_t {
  explicit_messages = 1,
  /// Also carries change-of-state and cyclic outputs.
  poll = 2,
  strobe = 3,
  /// Change-of-state or cyclic inputs.
  production = 4,
};

/// The attributes of the Connection object that a master uses.
namespace connection_attribute {
inline constexpr cip::AttributeId produced_size = 7;
inline constexpr cip::AttributeId consumed_size = 8;
inline constexpr cip::AttributeId packet_rate = 9;
inline constexpr cip::AttributeId watchdog_action = 12;
inline constexpr cip::AttributeId inhibit_time = 17;
}  // namespace connection_attribute

enum class WatchdogAction : std::uint8_t {
  time_out = 0,
  auto_delete = 1,
  auto_reset = 2,
  deferred_delete = 3,
};

/// A connection times out after this many expected packet rates of silence.
inline constexpr int watchdog_periods = 4;

}  // namespace fieldmux::devicenet
