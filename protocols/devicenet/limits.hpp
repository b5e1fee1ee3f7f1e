// The sizes that bound every DeviceNet buffer.
#pragma once

#include <cstddef>

namespace fieldmux::devicenet {

/// One I/O message, in either direction.
inline constexpr std::size_t max_io_bytes = 512;
/// A bit-strobe command is this long, and a reply is at most this long.
inline constexpr std::size_t strobe_bytes = 8;
/// One explicit message, from its service code on.
inline constexpr std::size_t max_explicit_bytes = 1024;

}  // namespace fieldmux::devicenet
