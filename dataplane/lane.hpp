// A small number for each thread, so that threads can keep to buffers and counters of their own.
#pragma once

#include <cstddef>

namespace fieldmux::dataplane {

inline constexpr std::size_t max_lanes = 64;
inline constexpr std::size_t cache_line_bytes = 64;

/// The calling thread's lane. No other living thread has it. Throws past `max_lanes` threads.
std::size_t this_lane();

}  // namespace fieldmux::dataplane
