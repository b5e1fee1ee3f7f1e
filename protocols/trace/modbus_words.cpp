#include <fmt/core.h>

#include <map>

#include "protocols/modbus/functions.hpp"
#include "protocols/trace/words.hpp"

namespace fieldmux::trace {
namespace {

using modbus::Function;

constexpr std::size_t most_values = 8;
/// By the function that reads them, less one.
constexpr std::array item_names{"coil", "discrete input", "holding register", "input register"};

std::string values_of(Bytes registers) {
  std::string words;
  Reader in(registers);
  for (std::size_t count = 0; count < most_values && in.remaining() >= 2; ++count) {
    words += fmt::format("{} {}", count == 0 ? ':' : ',', in.u16be());
  }
  return in.remaining() >= 2 ? words + ", ..." : words;
}

/// Takes an address and a count.
std::string block_words(Reader& in, std::string_view item) {
  const std::uint16_t address = in.u16be();
  return fmt::format("{} at {}", counted(in.u16be(), item), address);
}

std::string read_words(std::uint8_t function, Reader& in, bool is_request) {
  const std::string_view item = item_names.at(function - 1);
  if (is_request) {
    return "read " + block_words(in, item);
  }
  const Bytes data = in.bytes(in.u8());
  return function <= 2 ? fmt::format("answers with {} of {}s", counted(data.size(), "byte"), item)
                       : "answers with " + counted(data.size() / 2, item) + values_of(data);
}

/// Empty for a function that has no words of its own.
std::string function_words(std::uint8_t function, Reader& in, bool is_request) {
  const std::string write = is_request ? "write " : "has written ";
  switch (Function{function}) {
    case Function::read_coils:
    case Function::read_discrete_inputs:
    case Function::read_holding_registers:
    case Function::read_input_registers:
      return read_words(function, in, is_request);
    case Function::write_coil: {
      const std::uint16_t address = in.u16be();
      const std::uint16_t value = in.u16be();
      return fmt::format("{}coil {}: {}", write, address,
                         value == 0 ? "off" : (value == 0xFF00 ? "on" : "neither on nor off"));
    }
    case Function::write_register: {
      const std::uint16_t address = in.u16be();
      return fmt::format("{}holding register {}: {}", write, address, in.u16be());
    }
    case Function::write_coils:
      return write + block_words(in, item_names[0]);
    case Function::write_registers: {
      const std::string block = block_words(in, item_names[2]);
      return write + block + (is_request ? values_of(in.bytes(in.u8())) : "");
    }
    case Function::mask_write_register:
      return fmt::format("{}bits of holding register {}", write, in.u16be());
    case Function::read_write_registers: {
      const std::string read = read_words(3, in, is_request);
      return is_request ? read + " and write " + block_words(in, item_names[2]) : read;
    }
    default:
      return "";
  }
}

}  // namespace

std::string exception_words(std::uint8_t code) {
  static const std::map<int, std::string_view> names{{1, "illegal function"},
                                                     {2, "illegal data address"},
                                                     {3, "illegal data value"},
                                                     {4, "device failure"},
                                                     {5, "accepted, but not done yet"},
                                                     {6, "device busy"},
                                                     {8, "memory parity error"},
                                                     {10, "gateway path unavailable"},
                                                     {11, "gateway target did not answer"}};
  return fmt::format("exception {}{}{}", code, names.contains(code) ? ": " : "",
                     names.contains(code) ? names.at(code) : "");
}

std::string modbus_words(modbus::UnitId unit, Bytes pdu, bool is_request) {
  const modbus::PduSize size = is_request ? modbus::request_size(pdu) : modbus::reply_size(pdu, {});
  const bool fits = size ? *size == pdu.size() : size.error() == modbus::Unsized::unknown;
  Reader in(pdu);
  const std::uint8_t function = in.u8();
  std::string words;
  if (!is_request && modbus::is_exception(pdu) && pdu.size() == 2) {
    words = fmt::format("refuses function {} with {}", function & ~modbus::exception_flag,
                        exception_words(in.u8()));
  } else if (fits) {
    words = function_words(function, in, is_request);
  }
  if (words.empty()) {
    words = fmt::format("function {} {}{}", function, is_request ? "request" : "reply",
                        fits ? "" : " of the wrong length");
  }
  return fmt::format("unit {} {}", number(unit), words);
}

}  // namespace fieldmux::trace
