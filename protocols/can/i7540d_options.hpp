// The settings of an I-7540D that decide which frames its clients get, and in what form.
#pragma once

#include <cstdint>

namespace fieldmux::can {

enum class Specification {
  /// Standard identifiers only, in both directions.
  can_2_0a,
  can_2_0b,
};

/// The SJA1000's single filter. From the top bit down, it sees a standard frame as 11 bits of
/// identifier, the remote bit, 4 unused bits and the first two data bytes, and an extended frame as
/// 29 bits of identifier, the remote bit and 2 unused bits.
struct AcceptanceFilter {
  std::uint32_t code = 0;
  /// A 1 means that the bit is not compared.
  std::uint32_t mask = 0xFFFFFFFF;

  bool operator==(const AcceptanceFilter&) const = default;
};

struct I7540dOptions {
  Specification specification = Specification::can_2_0b;
  /// Applies to frames on their way to the client.
  AcceptanceFilter filter;
  /// Answer a bad line with `?1` to `?4`.
  bool error_replies = false;
  /// Follow each frame with 8 hex digits of microseconds.
  bool timestamps = false;
  /// The vendor's utility shows a space there, but nothing says that the box sends it.
  bool space_before_timestamp = true;

  bool operator==(const I7540dOptions&) const = default;
};

}  // namespace fieldmux::can
