#include "protocols/core/text_encoding.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

namespace fieldmux {
namespace {

using namespace std::string_view_literals;

constexpr char32_t byte_order_mark = 0xFEFF;
constexpr char control_z = 0x1A;

constexpr bool is_character(char32_t code) {
  return code < 0xD800 || (code > 0xDFFF && code <= 0x10FFFF);
}

template <std::size_t width, std::endian order>
char32_t take_unit(std::string_view& bytes) {
  if (bytes.size() < width) {
    // DOS tools append their Ctrl-Z as one byte, whatever the encoding.
    return std::exchange(bytes, {}) == "\x1A" ? control_z : not_a_character;
  }
  char32_t unit = 0;
  for (std::size_t index = 0; index < width; ++index) {
    const char byte = bytes[order == std::endian::big ? index : width - 1 - index];
    unit = unit << 8 | static_cast<unsigned char>(byte);
  }
  bytes.remove_prefix(width);
  return unit;
}

template <std::endian order>
char32_t take_utf16(std::string_view& bytes) {
  const char32_t high = take_unit<2, order>(bytes);
  if (high < 0xD800 || high > 0xDBFF) {
    return high;
  }
  const char32_t low = take_unit<2, order>(bytes);
  return low >= 0xDC00 && low <= 0xDFFF ? 0x10000 + ((high - 0xD800) << 10) + (low - 0xDC00)
                                        : not_a_character;
}

char32_t take_windows_1252(std::string_view& bytes) {
  // The rest of the code page is the same as the start of Unicode.
  constexpr std::array<char32_t, 32> from_0x80 = {
      0x20AC, 0x0081, 0x201A, 0x0192, 0x201E, 0x2026, 0x2020, 0x2021, 0x02C6, 0x2030, 0x0160,
      0x2039, 0x0152, 0x008D, 0x017D, 0x008F, 0x0090, 0x2018, 0x2019, 0x201C, 0x201D, 0x2022,
      0x2013, 0x2014, 0x02DC, 0x2122, 0x0161, 0x203A, 0x0153, 0x009D, 0x017E, 0x0178};
  const char32_t byte = take_unit<1, std::endian::big>(bytes);
  return byte >= 0x80 && byte < 0xA0 ? from_0x80.at(byte - 0x80) : byte;
}

struct Encoding {
  std::string_view name;
  std::string_view mark;
  char32_t (*take)(std::string_view&);
};

constexpr Encoding utf8{"UTF-8", "\xEF\xBB\xBF", take_utf8};
constexpr Encoding utf16le{"UTF-16", "\xFF\xFE", take_utf16<std::endian::little>};
constexpr Encoding utf16be{"UTF-16", "\xFE\xFF", take_utf16<std::endian::big>};
constexpr Encoding utf32le{"UTF-32", "\xFF\xFE\0\0"sv, take_unit<4, std::endian::little>};
constexpr Encoding utf32be{"UTF-32", "\0\0\xFE\xFF"sv, take_unit<4, std::endian::big>};
constexpr Encoding windows_1252{"Windows-1252", "", take_windows_1252};

Encoding encoding_of(std::string_view bytes) {
  for (const Encoding& encoding : {utf8, utf32le, utf32be, utf16le, utf16be}) {
    if (bytes.starts_with(encoding.mark)) {
      return encoding;
    }
  }
  if (bytes.size() >= 2 && (bytes[0] == 0) != (bytes[1] == 0)) {
    return bytes[0] == 0 ? utf16be : utf16le;
  }
  while (!bytes.empty()) {
    if (take_utf8(bytes) == not_a_character) {
      return windows_1252;
    }
  }
  return utf8;
}

TextProblem problem_after(std::string_view text, std::string words) {
  return {static_cast<int>(std::ranges::count(text, '\n')) + 1, std::move(words)};
}

}  // namespace

tl::expected<std::string, TextProblem> decode_text(std::string_view bytes) {
  const Encoding encoding = encoding_of(bytes);
  std::string text;
  text.reserve(bytes.size());
  char32_t previous = 0;
  while (!bytes.empty()) {
    const char32_t character = encoding.take(bytes);
    if (!is_character(character)) {
      return tl::unexpected(problem_after(
          text, fmt::format("the file starts as {0}, but this line is not valid {0}; save it again",
                            encoding.name)));
    }
    const bool is_mark = character == byte_order_mark && text.empty();
    const bool ends_crlf = character == '\n' && previous == '\r';
    if (!is_mark && !ends_crlf) {
      append_utf8(text, character == '\r' ? U'\n' : character);
    }
    previous = character;
  }
  const std::size_t padding = text.find_last_not_of("\x1A\0\n"sv) + 1;
  text.resize(std::min(text.size(), text.find_first_of("\x1A\0"sv, padding)));
  if (const std::size_t zero = text.find('\0'); zero != std::string::npos) {
    return tl::unexpected(problem_after(std::string_view(text).substr(0, zero),
                                        "this is not a text file: it has a zero byte"));
  }
  return text;
}

bool has_code_page(std::string_view bytes) { return encoding_of(bytes).name == windows_1252.name; }

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& one : lower) {
    one = one >= 'A' && one <= 'Z' ? static_cast<char>(one - 'A' + 'a') : one;
  }
  return lower;
}

void append_utf8(std::string& text, char32_t character) {
  if (character < 0x80) {
    text += static_cast<char>(character);
    return;
  }
  int following = character < 0x800 ? 1 : character < 0x10000 ? 2 : 3;
  text += static_cast<char>(0xFF80U >> following | character >> (6 * following));
  while (following-- > 0) {
    text += static_cast<char>(0x80 | (character >> (6 * following) & 0x3F));
  }
}

char32_t take_utf8(std::string_view& text) {
  const auto first = static_cast<unsigned char>(text.front());
  text.remove_prefix(1);
  if (first < 0x80) {
    return first;
  }
  const std::size_t following = std::countl_one(first) - 1;
  if (following < 1 || following > 3 || following > text.size()) {
    return not_a_character;
  }
  char32_t character = first & (0x3FU >> following);
  for (const char byte : text.substr(0, following)) {
    if ((byte & 0xC0) != 0x80) {
      return not_a_character;
    }
    character = character << 6 | (byte & 0x3F);
  }
  constexpr std::array<char32_t, 4> least = {0, 0x80, 0x800, 0x10000};
  if (character < least.at(following) || !is_character(character)) {
    return not_a_character;
  }
  text.remove_prefix(following);
  return character;
}

}  // namespace fieldmux
