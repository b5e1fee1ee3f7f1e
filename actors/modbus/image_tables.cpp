#include "actors/modbus/image_tables.hpp"

namespace fieldmux::actors {
namespace {

using dataplane::Range;
using dataplane::Snapshot;
using modbus::Exception;
using modbus::Request;
using modbus::Table;

void read(const Snapshot& snapshot, const Request& request, MutableBytes result) {
  if (holds_bits(request.table)) {
    snapshot.read_bits(request.read.first, request.read.count, result);
  } else {
    snapshot.read(std::size_t{2} * request.read.first, result);
  }
}

void write(Snapshot& outputs, const Request& request, Range range) {
  if (holds_bits(request.table)) {
    outputs.write_bits(request.write.first, request.write.count, request.values);
  } else if (request.function == modbus::Function::mask_write_register) {
    std::array<std::uint8_t, 2> value{};
    outputs.read(range.at, value);
    for (std::size_t byte = 0; byte < value.size(); ++byte) {
      const std::uint8_t keep = request.values[byte];
      value[byte] =
          static_cast<std::uint8_t>((value[byte] & keep) | (request.values[2 + byte] & ~keep));
    }
    outputs.write(range.at, value);
  } else {
    outputs.write(range.at, request.values);
  }
}

}  // namespace

Range bytes_of(modbus::Addresses addresses, Table table) {
  if (holds_bits(table)) {
    return {addresses.first / 8U, (addresses.end() + 7) / 8 - addresses.first / 8U};
  }
  return {std::size_t{2} * addresses.first, std::size_t{2} * addresses.count};
}

Exception ImageTables::execute(const Request& request, MutableBytes result) const {
  const bool of_inputs =
      request.table == Table::discrete_inputs || request.table == Table::input_registers;
  const dataplane::Area& area = of_inputs ? image_.inputs() : image_.outputs();
  const Range read_range = bytes_of(request.read, request.table);
  const Range write_range = bytes_of(request.write, request.table);
  if (read_range.end() > area.size() || write_range.end() > area.size()) {
    return Exception::illegal_address;
  }
  if (request.writes()) {
    const bool written = image_.write_outputs(write_range, [&](Snapshot& outputs) {
      write(outputs, request, write_range);
      read(outputs, request, result);
    });
    return written ? Exception::none : Exception::busy;
  }
  return area.read([&](const Snapshot& snapshot) {
    read(snapshot, request, result);
    const bool refused =
        of_inputs && refuse_stale_ &&
        snapshot.coverage(dataplane::Mark::unattended, read_range) != dataplane::Coverage::none;
    return refused ? Exception::no_answer : Exception::none;
  });
}

}  // namespace fieldmux::actors
