// What can be set on an open serial port, and what can be read from its modem lines.
#pragma once

#include "protocols/serial/line.hpp"

namespace fieldmux::serial {

enum class FlowControl : std::uint8_t { none, software, hardware };

struct PortState {
  LineSettings line;
  FlowControl flow = FlowControl::none;
  bool dtr = true;
  bool rts = true;
  bool sending_break = false;

  bool operator==(const PortState&) const = default;
};

struct ModemState {
  bool cts = false;
  bool dsr = false;
  bool ring = false;
  bool carrier = false;
};

/// Which of a port's buffers to empty: what came from the line, what waits to go out, or both.
enum class Purge : std::uint8_t { received = 1, unsent = 2, both = 3 };

}  // namespace fieldmux::serial
