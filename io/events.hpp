// The latest faults, recoveries and changes: every log line of level info or above, whatever the
// log's own level. Any thread.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <vector>

#include "io/log.hpp"

namespace fieldmux::io {

inline constexpr std::size_t max_events = 2000;

struct Event {
  /// Counts up from 1.
  std::uint64_t number = 0;
  std::chrono::system_clock::time_point time;
  LogLevel level{};
  std::string source;
  std::string words;
};

/// The oldest one makes room.
void record_event(LogLevel level, std::string source, std::string words);

std::vector<Event> events_after(std::uint64_t number);

/// The latest warning or error of that source that the history still holds.
std::optional<Event> last_trouble(std::string_view source);

}  // namespace fieldmux::io
