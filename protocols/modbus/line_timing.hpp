// The times that follow from a line's speed and framing.
#pragma once

#include "protocols/modbus/link_settings.hpp"

namespace fieldmux::modbus {

struct LineTiming {
  explicit LineTiming(const WireSettings& wire);

  Duration transmission(std::size_t bytes) const {
    return character * static_cast<Duration::rep>(bytes);
  }

  /// Zero over TCP.
  Duration character{};
  /// The silence that must come before each frame that is sent.
  Duration gap{};
  /// The silence that proves that a received frame has ended.
  Duration settle{};
};

}  // namespace fieldmux::modbus
