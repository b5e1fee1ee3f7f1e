// What the drivers of a bus at the far end of a network or a serial line have in common.
#pragma once

#include <vector>

#include "dataplane/counters.hpp"
#include "io/can/driver.hpp"
#include "protocols/can/bad_input.hpp"

namespace fieldmux::io {

struct RemoteCanFigures {
  void count(can::BadInput kind, std::uint32_t times = 1) const {
    bad_inputs[static_cast<std::size_t>(kind)]->add(times);
  }

  dataplane::Counter& opens;
  /// Frames that the dialect has no way to write.
  dataplane::Counter& unsupported;
  std::vector<dataplane::Counter*> bad_inputs;
};

/// Takes a frame, and holds the next one back until the far wire can have carried this one,
/// because adapters drop what they have no room for. A bitrate of 0 holds nothing back.
inline CanDriver::Offer paced(const can::Frame& frame, TimePoint ready_at, std::uint32_t bitrate) {
  // A late timer may be made up for, but not a whole stall.
  constexpr Duration longest_catch_up = 2ms;
  const Duration with_stuff_bits = time_on_wire(frame, bitrate) * 6 / 5;
  return {true, std::max(ready_at, Clock::now() - longest_catch_up) + with_stuff_bits};
}

}  // namespace fieldmux::io
