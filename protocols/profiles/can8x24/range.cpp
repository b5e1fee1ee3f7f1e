#include "protocols/profiles/can8x24/range.hpp"

#include <algorithm>
#include <cmath>

namespace fieldmux::can8x24 {
namespace {

bool is_unsigned(const Range& range) { return range.raw_high > 0x7FFF; }
std::int32_t sign_bit(const Range& range) { return 1 << (range.bits - 1); }

std::uint16_t encode(const Range& range, std::int64_t number) {
  return static_cast<std::uint16_t>(number & (2 * sign_bit(range) - 1));
}

/// How many of `to`'s units make one of `from`'s. Zero for units of different kinds.
double unit_factor(const Range& from, const Range& to) {
  if (from.unit == "V" && to.unit == "mV") {
    return 1000;
  }
  if (from.unit == "mV" && to.unit == "V") {
    return 0.001;
  }
  return from.unit == to.unit ? 1 : 0;
}

}  // namespace

std::int32_t Range::number(std::uint16_t raw) const {
  return is_unsigned(*this) ? raw : (encode(*this, raw) ^ sign_bit(*this)) - sign_bit(*this);
}

double Range::to_value(std::uint16_t raw) const {
  return std::clamp(number(raw) * scale() + offset(), low, high);
}

std::uint16_t Range::to_raw(double value) const {
  // Zero lies half a step below the middle of a bipolar range. Rounding half up, with a margin
  // for the arithmetic, keeps 0 V at 0x0000.
  constexpr double half_up = 0.500001;
  const double steps = (std::clamp(value, low, high) - low) / scale();
  return encode(*this, raw_low + static_cast<std::int64_t>(std::floor(steps + half_up)));
}

bool is_convertible(const Range& from, const Range& to) {
  return from.sensor == to.sensor && unit_factor(from, to) != 0;
}

std::uint16_t convert_output(std::uint16_t raw, const Range& from, const Range& to) {
  if (from.code == to.code) {
    return raw;
  }
  // The same half step must not grow into an offset on a finer range.
  const bool is_zero = from.number(raw) == 0 && from.raw_low < 0 && from.low < 0 &&
                       std::abs(from.offset()) <= from.scale();
  return to.to_raw(is_zero ? 0 : from.to_value(raw) * unit_factor(from, to));
}

std::uint16_t convert_input(std::uint16_t raw, const Range& from, const Range& to) {
  const std::int32_t number = from.number(raw);
  if (from.code != to.code && number >= from.raw_high) {
    return encode(to, is_unsigned(to) ? to.raw_high : sign_bit(to) - 1);
  }
  if (from.code != to.code && number == -sign_bit(from)) {
    return encode(to, is_unsigned(to) ? to.raw_low : -sign_bit(to));
  }
  return convert_output(raw, from, to);
}

}  // namespace fieldmux::can8x24
