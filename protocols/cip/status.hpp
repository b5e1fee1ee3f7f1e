// The general status of a CIP reply, and words for it.
#pragma once

#include <cstdint>
#include <string_view>

namespace fieldmux::cip {

/// A reply from the wire may hold any other value too.
enum class Status : std::uint8_t {
  success = 0x00,
  connection_failure = 0x01,
  resource_unavailable = 0x02,
  path_segment_error = 0x04,
  path_destination_unknown = 0x05,
  service_not_supported = 0x08,
  invalid_attribute_value = 0x09,
  already_in_state = 0x0B,
  object_state_conflict = 0x0C,
  attribute_not_settable = 0x0E,
  privilege_violation = 0x0F,
  device_state_conflict = 0x10,
  reply_too_large = 0x11,
  not_enough_data = 0x13,
  attribute_not_supported = 0x14,
  too_much_data = 0x15,
  object_does_not_exist = 0x16,
  embedded_service_error = 0x1E,
  vendor_specific = 0x1F,
  invalid_parameter = 0x20,
  path_size_invalid = 0x26,
  attribute_not_gettable = 0x2C,
};

std::string_view describe(Status status);

}  // namespace fieldmux::cip
