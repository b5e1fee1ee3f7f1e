// Which coils and registers of a unit its clients may write.
#pragma once

#include <cstdint>
#include <vector>

#include "protocols/modbus/codes.hpp"

namespace fieldmux::modbus {

/// Both ends are included.
struct AddressRange {
  std::uint16_t first = 0;
  std::uint16_t last = 0;

  bool operator==(const AddressRange&) const = default;
};

/// Ranges may come in any order, and those that touch or overlap count as one. With none, the unit
/// is read-only.
struct WritePolicy {
  std::vector<AddressRange> coils;
  std::vector<AddressRange> registers;

  bool operator==(const WritePolicy&) const = default;
};

/// `none` for a request that is read-only or writes wholly inside the ranges. A write that leaves
/// them gets `illegal_address`, a malformed one what a server would say, and any function whose
/// effect cannot be checked `illegal_function`.
Exception check_write(const WritePolicy& policy, Bytes pdu);

}  // namespace fieldmux::modbus
