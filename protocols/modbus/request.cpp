#include "protocols/modbus/request.hpp"

namespace fieldmux::modbus {
namespace {

constexpr std::size_t address_space = 0x10000;

// Each reader below returns whether the fields that it read are within the standard's limits.

bool read_addresses(Reader& in, std::uint16_t max_count, Addresses& addresses) {
  addresses.first = in.u16be();
  addresses.count = in.u16be();
  return addresses.count >= 1 && addresses.count <= max_count;
}

bool read_query(Reader& in, Table table, Request& request) {
  request.table = table;
  return read_addresses(in, holds_bits(table) ? max_read_bits : max_read_registers, request.read);
}

bool read_single(Reader& in, Table table, std::size_t value_bytes, Request& request) {
  request.table = table;
  request.write = {in.u16be(), 1};
  request.values = in.bytes(value_bytes);
  return true;
}

bool read_coil(Reader& in, Request& request) {
  read_single(in, Table::coils, 2, request);
  const std::uint16_t value = Reader(request.values).u16be();
  request.values = Reader(request.values).bytes(1);
  return value == 0 || value == coil_on;
}

bool read_multiple(Reader& in, Table table, std::uint16_t max_count, Request& request) {
  request.table = table;
  const bool count_fits = read_addresses(in, max_count, request.write);
  request.values = in.bytes(in.u8());
  return count_fits && request.values.size() == request.write.bytes(table);
}

tl::expected<bool, Exception> read_fields(Reader& in, Request& request) {
  switch (request.function) {
    case Function::read_coils:
      return read_query(in, Table::coils, request);
    case Function::read_discrete_inputs:
      return read_query(in, Table::discrete_inputs, request);
    case Function::read_holding_registers:
      return read_query(in, Table::holding_registers, request);
    case Function::read_input_registers:
      return read_query(in, Table::input_registers, request);
    case Function::write_coil:
      return read_coil(in, request);
    case Function::write_register:
      return read_single(in, Table::holding_registers, 2, request);
    case Function::write_coils:
      return read_multiple(in, Table::coils, max_write_bits, request);
    case Function::write_registers:
      return read_multiple(in, Table::holding_registers, max_write_registers, request);
    case Function::mask_write_register:
      return read_single(in, Table::holding_registers, 4, request);
    case Function::read_write_registers:
      return read_query(in, Table::holding_registers, request) &&
             read_multiple(in, Table::holding_registers, max_write_registers_with_read, request);
    default:
      return tl::unexpected(Exception::illegal_function);
  }
}

}  // namespace

tl::expected<Request, Exception> parse_request(Bytes pdu) {
  Reader in(pdu);
  Request request{.function = Function{in.u8()}};
  const auto within_limits = read_fields(in, request);
  if (!within_limits) {
    return tl::unexpected(within_limits.error());
  }
  if (!*within_limits || !in.finished()) {
    return tl::unexpected(Exception::illegal_value);
  }
  if (request.read.end() > address_space || request.write.end() > address_space) {
    return tl::unexpected(Exception::illegal_address);
  }
  return request;
}

}  // namespace fieldmux::modbus
