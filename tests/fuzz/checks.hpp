// What the targets require of the product, beyond not crashing.
#pragma once

#include <algorithm>
#include <stdexcept>
#include <string_view>

#include "protocols/can/frame.hpp"
#include "protocols/core/bytes.hpp"
#include "protocols/core/time.hpp"

namespace fieldmux::fuzz {

/// libFuzzer takes the exception for a crash, and GoogleTest for a failure.
inline void require(bool holds, std::string_view promise) {
  if (!holds) {
    throw std::logic_error("this does not hold: " + std::string(promise));
  }
}

inline bool is_printable(std::string_view text) {
  return std::ranges::all_of(text, [](char letter) { return letter >= ' ' && letter <= '~'; });
}

inline bool contains(Bytes stream, Bytes part) {
  return text_of(stream).find(text_of(part)) != std::string_view::npos;
}

inline bool is_sound(const can::Frame& frame) {
  return frame.id.value <= (frame.id.extended ? can::max_extended_id : can::max_standard_id) &&
         frame.length <= can::max_data_bytes &&
         std::all_of(frame.data.begin() + frame.payload().size(), frame.data.end(),
                     [](std::uint8_t byte) { return byte == 0; });
}

/// Does all that is due at `now`.
template <class Machine>
void catch_up(Machine& machine, TimePoint now) {
  for (int turn = 0; machine.deadline() <= now; ++turn) {
    require(turn < 16, "a deadline moves on once it has been served");
    machine.advance(now);
  }
}

/// Moves `now` on by `span`. It stops at the first `turns` deadlines and then jumps, as the clock
/// of a process does that has been held up.
template <class Machine>
void pass_time(Machine& machine, TimePoint& now, Duration span, int turns = 12) {
  const TimePoint end = now + span;
  while (turns-- > 0 && machine.deadline() < end) {
    now = std::max(now, machine.deadline());
    catch_up(machine, now);
  }
  now = end;
  catch_up(machine, now);
}

}  // namespace fieldmux::fuzz
