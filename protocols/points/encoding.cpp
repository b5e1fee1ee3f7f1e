#include "protocols/points/encoding.hpp"

#include <fmt/core.h>

#include <bit>
#include <cmath>
#include <cstdlib>
#include <limits>

namespace fieldmux::points {
namespace {

using Kind = Encoding::Kind;

bool take_prefix(std::string_view& text, std::string_view prefix) {
  const bool found = text.starts_with(prefix);
  text.remove_prefix(found ? prefix.size() : 0);
  return found;
}

/// Where the byte of that significance lies; 0 is the lowest.
std::size_t place_of(const Encoding& encoding, std::size_t significance) {
  const std::size_t last = encoding.bytes - 1;
  const std::size_t place = encoding.big_endian ? last - significance : significance;
  return encoding.words_swapped ? (last - place) ^ 1U : place;
}

Number power_of_two(std::size_t exponent) { return std::ldexp(1.0L, static_cast<int>(exponent)); }

struct Limits {
  Number least;
  Number most;
};

Limits raw_limits(const Encoding& encoding) {
  if (encoding.kind == Kind::floating) {
    const Number most = encoding.bytes == 4 ? std::numeric_limits<float>::max()
                                            : std::numeric_limits<double>::max();
    return {-most, most};
  }
  const Number values = power_of_two(encoding.kind == Kind::bit ? 1 : 8 * encoding.bytes);
  return encoding.kind == Kind::signed_integer ? Limits{-values / 2, values / 2 - 1}
                                               : Limits{0, values - 1};
}

std::uint64_t bits_of(const Encoding& encoding, Number raw) {
  if (encoding.kind != Kind::floating) {
    return raw < 0 ? static_cast<std::uint64_t>(static_cast<std::int64_t>(raw))
                   : static_cast<std::uint64_t>(raw);
  }
  return encoding.bytes == 4 ? std::bit_cast<std::uint32_t>(static_cast<float>(raw))
                             : std::bit_cast<std::uint64_t>(static_cast<double>(raw));
}

Number raw_of(const Encoding& encoding, std::uint64_t bits) {
  if (encoding.kind == Kind::floating) {
    return encoding.bytes == 4 ? std::bit_cast<float>(static_cast<std::uint32_t>(bits))
                               : std::bit_cast<double>(bits);
  }
  if (encoding.kind == Kind::bit) {
    return static_cast<Number>(bits >> encoding.bit & 1);
  }
  const auto raw = static_cast<Number>(bits);
  return raw > raw_limits(encoding).most ? raw - power_of_two(8 * encoding.bytes) : raw;
}

}  // namespace

std::optional<Encoding> Encoding::named(std::string_view name) {
  if (name == "bit") {
    return Encoding{Kind::bit};
  }
  Encoding encoding;
  if (take_prefix(name, "float")) {
    encoding.kind = Kind::floating;
  } else if (take_prefix(name, "int")) {
    encoding.kind = Kind::signed_integer;
  } else if (!take_prefix(name, "uint")) {
    return std::nullopt;
  }
  for (const std::size_t bytes : {1, 2, 4, 8}) {
    if (!take_prefix(name, std::to_string(8 * bytes))) {
      continue;
    }
    encoding.bytes = bytes;
    encoding.big_endian = bytes == 1 || take_prefix(name, "be");
    const bool has_order = encoding.big_endian || take_prefix(name, "le");
    encoding.words_swapped = bytes > 2 && take_prefix(name, "_swapped");
    const bool exists = has_order && name.empty() && (encoding.kind != Kind::floating || bytes > 2);
    return exists ? std::optional(encoding) : std::nullopt;
  }
  return std::nullopt;
}

Number Encoding::decode(Bytes data) const {
  std::uint64_t bits = 0;
  for (std::size_t significance = 0; significance < bytes; ++significance) {
    bits |= std::uint64_t{data[place_of(*this, significance)]} << (8 * significance);
  }
  return range ? range->to_value(static_cast<std::uint16_t>(bits))
               : raw_of(*this, bits) * scale + offset;
}

tl::expected<void, std::string> Encoding::encode(Number value, MutableBytes data) const {
  if (range && (value < range->low || value > range->high)) {
    return tl::unexpected(fmt::format("{} is not from {} to {}", static_cast<double>(value),
                                      range->low, range->high));
  }
  if (range) {
    return Encoding{Kind::unsigned_integer, bytes, big_endian}.encode(
        range->to_raw(static_cast<double>(value)), data);
  }
  const Number exact = (value - offset) / scale;
  const Number raw = kind == Kind::floating || kind == Kind::bit ? exact : std::round(exact);
  const Limits limits = raw_limits(*this);
  if (kind == Kind::bit && raw != 0 && raw != 1) {
    return tl::unexpected(fmt::format("{} is neither 0 nor 1", static_cast<double>(value)));
  }
  if (!(raw >= limits.least && raw <= limits.most)) {
    const Number one_end = limits.least * scale + offset;
    const Number other_end = limits.most * scale + offset;
    return tl::unexpected(fmt::format("{} is not from {} to {}", static_cast<double>(value),
                                      text(std::min(one_end, other_end)),
                                      text(std::max(one_end, other_end))));
  }
  std::uint64_t bits = bits_of(*this, raw);
  if (kind == Kind::bit) {
    bits = (data[0] & ~(1U << bit)) | bits << bit;
  }
  for (std::size_t significance = 0; significance < bytes; ++significance) {
    data[place_of(*this, significance)] = static_cast<std::uint8_t>(bits >> (8 * significance));
  }
  return {};
}

std::string Encoding::text(Number value) const {
  if (range) {
    // To about one step of sixteen bits.
    const int decimals = 5 - static_cast<int>(std::ceil(std::log10(range->high - range->low)));
    return fmt::format("{:.{}f}", static_cast<double>(value), std::max(decimals, 0));
  }
  if (kind != Kind::floating && scale == 1 && offset == 0) {
    return fmt::format("{:.0f}", value);
  }
  const bool is_coarse = bytes <= 2 || (kind == Kind::floating && bytes == 4);
  return fmt::format("{:.{}g}", static_cast<double>(value), is_coarse ? 7 : 15);
}

std::optional<Number> parse_number(std::string_view text) {
  const std::string terminated(text);
  char* end = nullptr;
  const Number value = std::strtold(terminated.c_str(), &end);
  const bool is_whole = !text.empty() && end == terminated.c_str() + terminated.size();
  return is_whole && std::isfinite(value) ? std::optional(value) : std::nullopt;
}

}  // namespace fieldmux::points
