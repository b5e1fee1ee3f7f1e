#include "tests/support/hex.hpp"

#include <fmt/format.h>

#include <stdexcept>

namespace fieldmux::test {

Buffer hex(std::string_view text) {
  std::string digits(text);
  std::erase(digits, ' ');
  if (digits.size() % 2 != 0 ||
      digits.find_first_not_of("0123456789abcdefABCDEF") != std::string::npos) {
    throw std::invalid_argument("not pairs of hex digits: " + std::string(text));
  }
  Buffer bytes;
  for (std::size_t at = 0; at < digits.size(); at += 2) {
    bytes.push_back(static_cast<std::uint8_t>(std::stoul(digits.substr(at, 2), nullptr, 16)));
  }
  return bytes;
}

can::Frame frame(std::string_view text) {
  const std::size_t colon = text.find(':');
  const auto value = std::stoul(std::string(text.substr(0, colon)), nullptr, 16);
  const can::CanId id{static_cast<std::uint32_t>(value), colon == 8};
  if (const std::size_t mark = text.find('R'); mark != std::string_view::npos) {
    return {.id = id, .remote = true, .length = static_cast<std::uint8_t>(text.at(mark + 1) - '0')};
  }
  return can::data_frame(id, hex(text.substr(colon + 1)));
}

std::string show(const can::Frame& frame) {
  const std::string id = fmt::format("{:0{}X}:", frame.id.value, frame.id.extended ? 8 : 3);
  if (frame.remote) {
    return fmt::format("{} R{}", id, frame.length);
  }
  return frame.length == 0 ? id : id + " " + to_hex(frame.payload());
}

}  // namespace fieldmux::test
