// Which CAN identifier carries which DeviceNet message.
#pragma once

#include <optional>

#include "protocols/can/frame.hpp"
#include "protocols/devicenet/mac_id.hpp"

namespace fieldmux::devicenet {

constexpr can::CanId group1_id(unsigned message, MacId source) {
  return {message << 6 | source.value};
}
constexpr can::CanId group2_id(unsigned message, MacId mac) {
  return {0x400U | mac.value << 3 | message};
}
constexpr can::CanId group3_id(unsigned message, MacId source) {
  return {0x600U | message << 6 | source.value};
}

/// Change-of-state and cyclic data from a slave.
constexpr can::CanId production_id(MacId slave) { return group1_id(13, slave); }
constexpr can::CanId strobe_response_id(MacId slave) { return group1_id(14, slave); }
/// Also a slave's acknowledgement of change-of-state and cyclic outputs.
constexpr can::CanId poll_response_id(MacId slave) { return group1_id(15, slave); }

constexpr can::CanId strobe_command_id(MacId master) { return group2_id(0, master); }
constexpr can::CanId production_ack_id(MacId slave) { return group2_id(2, slave); }
/// Also the answers to unconnected requests, heartbeats and shutdown messages.
constexpr can::CanId explicit_response_id(MacId slave) { return group2_id(3, slave); }
constexpr can::CanId explicit_request_id(MacId slave) { return group2_id(4, slave); }
/// Also change-of-state and cyclic outputs.
constexpr can::CanId poll_command_id(MacId slave) { return group2_id(5, slave); }
constexpr can::CanId unconnected_request_id(MacId slave) { return group2_id(6, slave); }
constexpr can::CanId duplicate_check_id(MacId node) { return group2_id(7, node); }

constexpr can::CanId ucmm_response_id(MacId server) { return group3_id(5, server); }
constexpr can::CanId ucmm_request_id(MacId client) { return group3_id(6, client); }

/// The MAC ID in a frame's identifier, which tells a master whose frame it is: a node's, or its
/// own for a duplicate check. Nothing for Group 4 and for frames that DeviceNet does not use.
constexpr std::optional<MacId> mac_of(const can::Frame& frame) {
  const std::uint32_t id = frame.id.value;
  if (frame.id.extended || frame.remote || id >= 0x7C0) {
    return std::nullopt;
  }
  const bool group2 = id >= 0x400 && id < 0x600;
  return MacId{static_cast<std::uint8_t>((group2 ? id >> 3 : id) & max_mac)};
}

}  // namespace fieldmux::devicenet
