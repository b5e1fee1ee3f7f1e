// The speed and character format of a serial line.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <tl/expected.hpp>

#include "protocols/core/time.hpp"

namespace fieldmux::serial {

inline constexpr std::uint32_t min_baud = 110;
inline constexpr std::uint32_t max_baud = 921'600;

enum class Parity : std::uint8_t { none, odd, even, mark, space };

struct Format {
  /// 7 or 8.
  std::uint8_t data_bits = 8;
  Parity parity = Parity::none;
  /// 1 or 2.
  std::uint8_t stop_bits = 1;

  bool operator==(const Format&) const = default;
};

struct LineSettings {
  /// From `min_baud` to `max_baud`.
  std::uint32_t baud = 9600;
  Format format;

  bool operator==(const LineSettings&) const = default;
};

/// Reads "8N1" or "7e2". The error says what was expected and what came.
tl::expected<Format, std::string> parse_format(std::string_view text);

/// "8N1".
std::string to_string(Format format);

/// How long `bits` take on the line, rounded up.
Duration bit_time(const LineSettings& line, unsigned bits);

/// How long one character takes, with its start, parity and stop bits.
Duration character_time(const LineSettings& line);

}  // namespace fieldmux::serial
