// The values that properties draw. Each may be called only while a property runs.
#pragma once

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include "protocols/can/frame.hpp"
#include "protocols/core/bytes.hpp"

namespace fieldmux::test {

/// Both ends are included, and are drawn more often than the rest.
std::uint32_t draw_number(std::uint32_t least, std::uint32_t most);

template <class Value>
Value draw(std::uint32_t least, std::uint32_t most) {
  return static_cast<Value>(draw_number(least, most));
}

inline bool draw_flag() { return draw<bool>(0, 1); }
inline std::uint8_t draw_u8() { return draw<std::uint8_t>(0, UINT8_MAX); }
inline std::uint16_t draw_u16() { return draw<std::uint16_t>(0, UINT16_MAX); }
inline std::uint32_t draw_u32() { return draw_number(0, UINT32_MAX); }

Buffer draw_bytes(std::size_t least, std::size_t most);
can::Frame draw_frame();
/// The stream, cut anywhere.
std::vector<Bytes> draw_pieces(Bytes stream);

inline Buffer copy_of(Bytes data) { return {data.begin(), data.end()}; }

}  // namespace fieldmux::test
