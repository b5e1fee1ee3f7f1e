// A request to the four Modbus tables, checked against the standard's limits.
#pragma once

#include <cstdint>
#include <tl/expected.hpp>

#include "protocols/modbus/codes.hpp"

namespace fieldmux::modbus {

enum class Table { coils, discrete_inputs, holding_registers, input_registers };

constexpr bool holds_bits(Table table) {
  return table == Table::coils || table == Table::discrete_inputs;
}

/// A run of coils or registers. It never passes address 65535.
struct Addresses {
  std::uint16_t first = 0;
  std::uint16_t count = 0;

  std::size_t end() const { return std::size_t{first} + count; }
  /// What their values take in a PDU.
  std::size_t bytes(Table table) const {
    return holds_bits(table) ? (count + 7U) / 8 : std::size_t{2} * count;
  }
};

/// Function 1-6, 15, 16, 22 or 23. It points into the PDU that it was parsed from.
struct Request {
  Function function{};
  Table table{};
  /// The count is 0 when nothing is read.
  Addresses read;
  /// The count is 0 when nothing is written.
  Addresses write;
  /// What to write: registers as on the wire, or coils packed from the lowest bit of the first
  /// byte. For a mask write, the AND mask and then the OR mask.
  Bytes values;

  bool writes() const { return write.count != 0; }
};

/// Any other function gives `illegal_function`.
tl::expected<Request, Exception> parse_request(Bytes pdu);

}  // namespace fieldmux::modbus
