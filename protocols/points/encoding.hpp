// How a value in engineering units is held in bytes.
#pragma once

#include <optional>
#include <string>
#include <tl/expected.hpp>

#include "protocols/core/bytes.hpp"
#include "protocols/profiles/can8x24/range.hpp"

namespace fieldmux::points {

/// It holds every 64-bit integer exactly.
using Number = long double;

struct Encoding {
  enum class Kind { bit, unsigned_integer, signed_integer, floating };

  Kind kind = Kind::unsigned_integer;
  std::size_t bytes = 1;
  bool big_endian = true;
  /// The 16-bit words come in the opposite order to the bytes within them.
  bool words_swapped = false;
  /// For a bit: 0 is the byte's lowest.
  unsigned bit = 0;
  /// The value is the raw number times `scale`, plus `offset`.
  Number scale = 1;
  Number offset = 0;
  /// For two bytes, in place of those.
  std::optional<can8x24::Range> range;

  /// "bit", "uint8", "int16be", "float32le", "uint64be_swapped" and the like.
  static std::optional<Encoding> named(std::string_view name);

  /// `data` has `bytes` bytes, here and below.
  Number decode(Bytes data) const;
  /// Rounds to the nearest raw number, and keeps the other bits of a bit's byte. A value that the
  /// type cannot hold changes nothing.
  tl::expected<void, std::string> encode(Number value, MutableBytes data) const;
  /// With no more digits than the type has.
  std::string text(Number value) const;
};

/// The whole text must be one finite decimal number, or hex after `0x`.
std::optional<Number> parse_number(std::string_view text);

}  // namespace fieldmux::points
