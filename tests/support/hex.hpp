// Wire data as tests write it.
#pragma once

#include <string>
#include <string_view>

#include "protocols/can/frame.hpp"
#include "protocols/core/bytes.hpp"

namespace fieldmux::test {

/// Bytes from pairs of hex digits, with or without spaces.
Buffer hex(std::string_view text);

/// A frame from "44E: 0A 4B 03". Eight digits make an extended identifier; "123: R2" is remote.
can::Frame frame(std::string_view text);

/// The reverse of `frame`.
std::string show(const can::Frame& frame);

}  // namespace fieldmux::test
