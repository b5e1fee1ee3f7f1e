#include "protocols/serial/line.hpp"

#include <fmt/format.h>

namespace fieldmux::serial {
namespace {

/// In the order of `Parity`, in each case.
constexpr std::string_view parity_letters = "NOEMSnoems";
constexpr std::size_t parities = parity_letters.size() / 2;

}  // namespace

tl::expected<Format, std::string> parse_format(std::string_view text) {
  if (text.size() != 3 || (text[0] != '7' && text[0] != '8') ||
      parity_letters.find(text[1]) == std::string_view::npos ||
      (text[2] != '1' && text[2] != '2')) {
    return tl::unexpected(
        fmt::format("expected 7 or 8 data bits, parity N, O, E, M or S, and 1 or 2 stop bits, "
                    "such as 8N1, not '{}'",
                    text));
  }
  return Format{.data_bits = static_cast<std::uint8_t>(text[0] - '0'),
                .parity = static_cast<Parity>(parity_letters.find(text[1]) % parities),
                .stop_bits = static_cast<std::uint8_t>(text[2] - '0')};
}

std::string to_string(Format format) {
  return fmt::format("{}{}{}", format.data_bits,
                     parity_letters[static_cast<std::size_t>(format.parity)], format.stop_bits);
}

Duration bit_time(const LineSettings& line, unsigned bits) {
  return (Duration(1s) * bits + Duration(line.baud - 1)) / line.baud;
}

Duration character_time(const LineSettings& line) {
  const unsigned parity_bits = line.format.parity == Parity::none ? 0 : 1;
  return bit_time(line, 1 + line.format.data_bits + parity_bits + line.format.stop_bits);
}

}  // namespace fieldmux::serial
