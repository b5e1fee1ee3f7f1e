#include "config/reading/scalars.hpp"

#include <fmt/format.h>

#include <array>
#include <charconv>
#include <cmath>
#include <numeric>
#include <optional>
#include <vector>

#include "protocols/core/text_encoding.hpp"

namespace fieldmux::config {
namespace {

constexpr std::size_t max_quoted_bytes = 60;
constexpr std::size_t max_listed_candidates = 32;

struct Unit {
  std::string_view name;
  Duration length;
};
constexpr std::array<Unit, 5> units{
    {{"h", 1h}, {"min", 1min}, {"s", 1s}, {"ms", 1ms}, {"us", 1us}}};

tl::unexpected<std::string> refuse(std::string_view text, std::string_view reason) {
  return tl::unexpected(fmt::format("{} {}", quoted_text(text), reason));
}

struct Quantity {
  double amount;
  std::string unit;
};

std::optional<Quantity> split_quantity(std::string_view text) {
  double amount = 0;
  const auto result = std::from_chars(text.begin(), text.end(), amount, std::chars_format::fixed);
  if (result.ec != std::errc() || !(amount >= 0 && amount < 1e9)) {
    return std::nullopt;
  }
  std::string unit(result.ptr, text.end());
  if (constexpr std::string_view no_break_space = "\u00A0"; unit.starts_with(no_break_space)) {
    unit.erase(0, no_break_space.size());
  }
  std::erase(unit, ' ');
  return Quantity{amount, lower_case(unit)};
}

std::size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<std::size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char character : from) {
    std::size_t diagonal = row[0]++;
    for (std::size_t index = 1; index < row.size(); ++index) {
      const std::size_t replaced = diagonal + (character == to[index - 1] ? 0 : 1);
      diagonal = row[index];
      row[index] = std::min({replaced, row[index] + 1, row[index - 1] + 1});
    }
  }
  return row.back();
}

}  // namespace

Parsed<std::int64_t> parse_integer(std::string_view text) {
  const bool negative = text.starts_with('-');
  std::string_view digits = text.substr(negative ? 1 : 0);
  const bool is_hex = digits.starts_with("0x") || digits.starts_with("0X");
  digits.remove_prefix(is_hex ? 2 : 0);
  std::uint32_t value = 0;
  const auto result = std::from_chars(digits.begin(), digits.end(), value, is_hex ? 16 : 10);
  if (result.ec == std::errc::result_out_of_range) {
    return refuse(text, "is too large");
  }
  if (text.find(',') != std::string_view::npos) {
    return refuse(text, "has a comma; write a whole number, with nothing between its thousands");
  }
  if (result.ec != std::errc() || result.ptr != digits.end()) {
    return refuse(text, "is not a whole number");
  }
  if (!is_hex && digits.starts_with('0') && value >= 8) {
    return refuse(text, "could be octal or decimal; drop the leading zero, or write hex with 0x");
  }
  return negative ? -std::int64_t{value} : std::int64_t{value};
}

Parsed<std::int64_t> parse_rate(std::string_view text) {
  if (text.find(',') != std::string_view::npos) {
    return refuse(text, "has a comma; write decimals with a point, and thousands with nothing");
  }
  const auto quantity = split_quantity(text);
  if (quantity && (quantity->unit == "k" || quantity->unit == "m")) {
    const std::int64_t rate = std::llround(quantity->amount * (quantity->unit == "k" ? 1e3 : 1e6));
    return rate <= UINT32_MAX ? Parsed<std::int64_t>(rate) : refuse(text, "is too large");
  }
  return parse_integer(text);
}

Parsed<Duration> parse_duration(std::string_view text) {
  if (text.find(',') != std::string_view::npos) {
    return refuse(text, "has a comma; write decimals with a point");
  }
  const auto quantity = split_quantity(text);
  if (quantity && quantity->unit.empty()) {
    return refuse(text, fmt::format("needs a unit, as in {0}ms or {0}s", quantity->amount));
  }
  for (const Unit& unit : units) {
    if (quantity && quantity->unit == unit.name) {
      const double ticks = quantity->amount * static_cast<double>(unit.length.count());
      return Duration(std::llround(std::min(ticks, 1e18)));
    }
  }
  return refuse(text, "is not a duration; write a number with us, ms, s, min or h");
}

Parsed<bool> parse_boolean(std::string_view text) {
  const std::string word = lower_case(text);
  if (word == "true" || word == "yes" || word == "on") {
    return true;
  }
  if (word == "false" || word == "no" || word == "off") {
    return false;
  }
  return refuse(text, "is neither true nor false");
}

bool is_name(std::string_view text) {
  const auto allowed = [](unsigned char character) {
    return std::isalnum(character) != 0 || character == '_' || character == '-' || character == '.';
  };
  return !text.empty() && text.size() <= max_name_bytes && std::ranges::all_of(text, allowed);
}

std::string duration_text(Duration duration) {
  if (duration == 0s) {
    return "0s";
  }
  const auto* unit = std::find_if(units.begin(), units.end() - 1, [&](const Unit& candidate) {
    return duration % candidate.length == 0s;
  });
  return fmt::format("{}{}", duration / unit->length, unit->name);
}

std::string quoted_text(std::string_view text) {
  std::string_view rest = text;
  while (!rest.empty() && text.size() - rest.size() < max_quoted_bytes) {
    take_utf8(rest);
  }
  return fmt::format("'{}{}'", text.substr(0, text.size() - rest.size()),
                     rest.empty() ? "" : "...");
}

std::string suggest(std::string_view word, std::span<const std::string_view> candidates) {
  if (candidates.empty()) {
    return "none is defined";
  }
  const std::string wanted = lower_case(word.substr(0, max_quoted_bytes));
  const auto distance = [&](std::string_view other) {
    return edit_distance(wanted, lower_case(other));
  };
  const std::string_view nearest = *std::ranges::min_element(candidates, {}, distance);
  if (distance(nearest) <= std::max<std::size_t>(2, wanted.size() / 3) ||
      wanted.starts_with(nearest) || nearest.starts_with(wanted)) {
    return fmt::format("did you mean '{}'?", nearest);
  }
  const auto listed = candidates.first(std::min(candidates.size(), max_listed_candidates));
  return fmt::format("expected one of: {}", fmt::join(listed, ", "));
}

}  // namespace fieldmux::config
