// Reads and sets a CAN network interface through rtnetlink. Changes need CAP_NET_ADMIN.
#pragma once

#include <cstdint>
#include <string>

#include "io/descriptor.hpp"
#include "protocols/can/status.hpp"

namespace fieldmux::io {

struct CanInterface {
  int index = 0;
  bool up = false;
  /// A real controller has a bitrate, a state and error counters; vcan has none of them.
  bool has_controller = false;
  bool restarts_itself = false;
  can::BusStatus status;
};

Result<CanInterface> query_can_interface(const std::string& name);

Result<void> set_interface_up(int index, bool up);

/// The interface must be down.
Result<void> set_can_bitrate(int index, std::uint32_t bitrate);

/// The interface must be in bus-off.
Result<void> restart_can_controller(int index);

}  // namespace fieldmux::io
