// A serial line's settings as the I-7540D's control port writes them: two digits for the baud rate
// and one each for the data bits, the stop bits and the parity.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "protocols/serial/line.hpp"

namespace fieldmux::can::control {

inline constexpr std::size_t serial_code_digits = 5;

std::optional<serial::LineSettings> parse_serial_code(std::string_view code);

/// Nothing for a baud rate or a parity that the box does not have.
std::optional<std::string> serial_code_of(const serial::LineSettings& line);

}  // namespace fieldmux::can::control
