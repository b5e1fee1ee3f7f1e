// The reasons that a Connection Manager gives for a refusal, and words for them.
#pragma once

#include <cstdint>
#include <string_view>

namespace fieldmux::enip {

/// A reply from the wire may hold any other value too.
enum class ExtendedStatus : std::uint16_t {
  duplicate_open = 0x100,
  transport_unsupported = 0x103,
  ownership_conflict = 0x106,
  connection_not_found = 0x107,
  bad_parameter = 0x108,
  bad_size = 0x109,
  not_configured = 0x110,
  rpi_unsupported = 0x111,
  rpi_unacceptable = 0x112,
  out_of_connections = 0x113,
  wrong_vendor_or_product = 0x114,
  wrong_device_type = 0x115,
  wrong_revision = 0x116,
  bad_io_path = 0x117,
  bad_config_path_old = 0x118,
  nothing_to_listen_to = 0x119,
  object_out_of_connections = 0x11A,
  rpi_below_inhibit = 0x11B,
  bad_transport_class = 0x11C,
  bad_trigger = 0x11D,
  bad_direction = 0x11E,
  bad_output_size_kind = 0x11F,
  bad_input_size_kind = 0x120,
  bad_output_priority = 0x121,
  bad_input_priority = 0x122,
  bad_output_delivery = 0x123,
  bad_input_delivery = 0x124,
  redundant_owner = 0x125,
  bad_config_size = 0x126,
  bad_output_size = 0x127,
  bad_input_size = 0x128,
  bad_config_path = 0x129,
  bad_output_path = 0x12A,
  bad_input_path = 0x12B,
  bad_path_combination = 0x12F,
  null_open = 0x132,
  multicast_trigger_differs = 0x138,
  connection_timed_out = 0x203,
  request_timed_out = 0x204,
  bad_unconnected_send = 0x205,
  bad_port = 0x311,
  bad_link_address = 0x312,
  bad_segment = 0x315,
  multicast_rpi_differs = 0x801,
  off_subnet = 0x813,
};

std::string_view describe(ExtendedStatus status);

}  // namespace fieldmux::enip
