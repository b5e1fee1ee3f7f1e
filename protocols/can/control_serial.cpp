#include "protocols/can/control_serial.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "protocols/can/hex_text.hpp"

namespace fieldmux::can::control {
namespace {

// A value's code is its place in its table.
constexpr std::array<std::uint32_t, 12> bauds{110,  150,  300,    600,    1200,   2400,
                                              4800, 9600, 19'200, 38'400, 57'600, 115'200};
constexpr std::array<std::uint8_t, 2> data_bit_counts{7, 8};
constexpr std::array<std::uint8_t, 2> stop_bit_counts{1, 2};
constexpr std::array parities{serial::Parity::none, serial::Parity::even, serial::Parity::odd};

template <class Value, std::size_t size>
std::optional<Value> value_in(const std::array<Value, size>& table, std::string_view digits) {
  const auto code = parse_hex(digits);
  return code && *code < size ? std::optional(table[*code]) : std::nullopt;
}

template <class Value, std::size_t size>
std::optional<std::size_t> code_in(const std::array<Value, size>& table, Value value) {
  const std::size_t code = std::find(table.begin(), table.end(), value) - table.begin();
  return code < size ? std::optional(code) : std::nullopt;
}

}  // namespace

std::optional<serial::LineSettings> parse_serial_code(std::string_view code) {
  if (code.size() != serial_code_digits) {
    return std::nullopt;
  }
  const auto baud = value_in(bauds, code.substr(0, 2));
  const auto data_bits = value_in(data_bit_counts, code.substr(2, 1));
  const auto stop_bits = value_in(stop_bit_counts, code.substr(3, 1));
  const auto parity = value_in(parities, code.substr(4, 1));
  if (!baud || !data_bits || !stop_bits || !parity) {
    return std::nullopt;
  }
  return serial::LineSettings{
      .baud = *baud,
      .format = {.data_bits = *data_bits, .parity = *parity, .stop_bits = *stop_bits}};
}

std::optional<std::string> serial_code_of(const serial::LineSettings& line) {
  const auto baud = code_in(bauds, line.baud);
  const auto data_bits = code_in(data_bit_counts, line.format.data_bits);
  const auto stop_bits = code_in(stop_bit_counts, line.format.stop_bits);
  const auto parity = code_in(parities, line.format.parity);
  if (!baud || !data_bits || !stop_bits || !parity) {
    return std::nullopt;
  }
  return fmt::format("{:02X}{}{}{}", *baud, *data_bits, *stop_bits, *parity);
}

}  // namespace fieldmux::can::control
