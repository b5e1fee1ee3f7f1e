// Text files as editors and Windows tools save them, made into one form.
#pragma once

#include <string>
#include <string_view>
#include <tl/expected.hpp>

namespace fieldmux {

/// What is wrong with a text, and on which line, counted from 1.
struct TextProblem {
  int line = 1;
  std::string words;

  bool operator==(const TextProblem&) const = default;
};

/// Gives valid UTF-8 with LF line ends, without a byte-order mark or trailing Ctrl-Z and NULs.
///
/// A mark selects UTF-8, UTF-16 or UTF-32. Without one, a zero among the first two bytes means
/// UTF-16; anything else is UTF-8 if all of it is valid, or else Windows-1252. The result is at
/// most three times as long as the input.
tl::expected<std::string, TextProblem> decode_text(std::string_view bytes);

/// Whether `decode_text` has to assume Windows-1252, as a file does not name its code page.
bool has_code_page(std::string_view bytes);

/// Changes ASCII letters only.
std::string lower_case(std::string_view text);

void append_utf8(std::string& text, char32_t character);

/// Removes the first character of a text that is not empty. When that is not valid UTF-8 it removes
/// one byte and gives `not_a_character`.
char32_t take_utf8(std::string_view& text);
inline constexpr char32_t not_a_character = 0xFFFFFFFF;

}  // namespace fieldmux
