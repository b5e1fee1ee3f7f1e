#include "protocols/core/printable.hpp"

#include <fmt/core.h>

#include "protocols/core/text_encoding.hpp"

namespace fieldmux {

std::string printable(std::string_view text, std::string_view kept) {
  std::string out;
  while (!text.empty()) {
    const char first = text[0];
    const std::uint32_t code = take_utf8(text);
    const bool is_control = code < ' ' || (code >= 0x7F && code < 0xA0);
    const bool steers = code == 0x061C || code == 0x200E || code == 0x200F ||
                        (code >= 0x2028 && code <= 0x202E) || (code >= 0x2066 && code <= 0x2069);
    if (code == not_a_character) {
      out += fmt::format("\\x{:02X}", static_cast<std::uint8_t>(first));
    } else if ((is_control || steers) && kept.find(first) == std::string_view::npos) {
      out += steers ? fmt::format("\\u{:04X}", code) : fmt::format("\\x{:02X}", code);
    } else {
      append_utf8(out, code);
    }
  }
  return out;
}

}  // namespace fieldmux
