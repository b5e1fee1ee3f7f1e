// The ranges of analogue channels, and the straight line between a channel's 16 bits and its value
// (chapter 8 of the CAN-8x24 manual).
#pragma once

#include <cstdint>
#include <string>

namespace fieldmux::can8x24 {

struct Range {
  /// The type code in a module's Configuration attribute.
  std::uint8_t code = 0;
  double low = 0;
  double high = 0;
  std::string unit;
  /// The kind of thermocouple or resistance thermometer, or a counter's mode. Otherwise empty.
  std::string sensor;
  /// The numbers that stand for `low` and `high`. They are unsigned if `raw_high` passes 0x7FFF.
  std::int32_t raw_low = -0x8000;
  std::int32_t raw_high = 0x7FFF;
  /// The width of a signed number.
  int bits = 16;

  /// A value is `number(raw) * scale() + offset()`.
  double scale() const { return (high - low) / (raw_high - raw_low); }
  double offset() const { return low - raw_low * scale(); }
  std::int32_t number(std::uint16_t raw) const;

  // Both of these stop at the ends of the range.
  double to_value(std::uint16_t raw) const;
  std::uint16_t to_raw(double value) const;
};

/// Whether both measure the same thing, so that data in one can be expressed in the other.
bool is_convertible(const Range& from, const Range& to);

/// The ranges must be convertible. A value that `to` cannot hold becomes its nearer end.
std::uint16_t convert_output(std::uint16_t raw, const Range& from, const Range& to);
/// The same, but the marks for "over range" and "under range" stay what they are.
std::uint16_t convert_input(std::uint16_t raw, const Range& from, const Range& to);

}  // namespace fieldmux::can8x24
