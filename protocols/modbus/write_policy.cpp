#include "protocols/modbus/write_policy.hpp"

#include <algorithm>

#include "protocols/modbus/functions.hpp"
#include "protocols/modbus/request.hpp"

namespace fieldmux::modbus {
namespace {

bool covers(const std::vector<AddressRange>& ranges, Addresses addresses) {
  for (std::size_t next = addresses.first; next < addresses.end();) {
    const auto range = std::find_if(ranges.begin(), ranges.end(), [&](AddressRange candidate) {
      return candidate.first <= next && next <= candidate.last;
    });
    if (range == ranges.end()) {
      return false;
    }
    next = std::size_t{range->last} + 1;
  }
  return true;
}

}  // namespace

Exception check_write(const WritePolicy& policy, Bytes pdu) {
  if (is_read_only(pdu)) {
    return Exception::none;
  }
  const auto request = parse_request(pdu);
  if (!request) {
    return request.error();
  }
  const auto& ranges = request->table == Table::coils ? policy.coils : policy.registers;
  return covers(ranges, request->write) ? Exception::none : Exception::illegal_address;
}

}  // namespace fieldmux::modbus
