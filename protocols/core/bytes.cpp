#include "protocols/core/bytes.hpp"

#include <fmt/format.h>

#include <charconv>

namespace fieldmux {

std::string to_hex(Bytes data) { return fmt::format("{:02X}", fmt::join(data, " ")); }

std::optional<Buffer> from_hex(std::string_view text) {
  Buffer data;
  while (text.find_first_not_of(' ') != std::string_view::npos) {
    text.remove_prefix(text.find_first_not_of(' '));
    if (text.size() < 2 ||
        std::from_chars(text.begin(), text.begin() + 2, data.emplace_back(), 16).ptr !=
            text.begin() + 2) {
      return std::nullopt;
    }
    text.remove_prefix(2);
  }
  return data;
}

}  // namespace fieldmux
