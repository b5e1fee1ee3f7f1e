// Numbers, durations and words as people write them. An error says how to mend the text.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <tl/expected.hpp>

#include "protocols/core/time.hpp"

namespace fieldmux::config {

template <class Value>
using Parsed = tl::expected<Value, std::string>;

/// Decimal, or hex after 0x.
Parsed<std::int64_t> parse_integer(std::string_view text);

/// An integer, or a number with k or M after it.
Parsed<std::int64_t> parse_rate(std::string_view text);

/// A number with us, ms, s, min or h after it.
Parsed<Duration> parse_duration(std::string_view text);

Parsed<bool> parse_boolean(std::string_view text);

inline constexpr std::size_t max_name_bytes = 64;
/// Letters, digits, '_', '-' and '.', at most `max_name_bytes` of them.
bool is_name(std::string_view text);

/// In the largest unit that keeps it whole: "20ms", "2s".
std::string duration_text(Duration duration);

/// The text in quotes, cut short if it is long.
std::string quoted_text(std::string_view text);

/// "did you mean 'x'?" when one candidate is near to `word`, or else a list of them all.
std::string suggest(std::string_view word, std::span<const std::string_view> candidates);

}  // namespace fieldmux::config
