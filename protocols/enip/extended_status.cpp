#include "protocols/enip/extended_status.hpp"

#include <utility>

namespace fieldmux::enip {
namespace {

using enum ExtendedStatus;

constexpr std::pair<ExtendedStatus, std::string_view> words[] = {
    {duplicate_open, "that connection is already open"},
    {transport_unsupported, "transport class or trigger not supported"},
    {ownership_conflict, "another controller is the owner"},
    {connection_not_found, "no such connection"},
    {bad_parameter, "invalid connection parameter"},
    {bad_size, "wrong connection size"},
    {not_configured, "the device is not configured"},
    {rpi_unsupported, "RPI not supported"},
    {rpi_unacceptable, "RPI not acceptable"},
    {out_of_connections, "no connection is free"},
    {wrong_vendor_or_product, "the key names another vendor or product"},
    {wrong_device_type, "the key names another device type"},
    {wrong_revision, "the key names another revision"},
    {bad_io_path, "unknown input or output instance"},
    {bad_config_path_old, "unknown config instance"},
    {nothing_to_listen_to, "listen only needs another connection to be open"},
    {object_out_of_connections, "the assembly takes no more connections"},
    {rpi_below_inhibit, "the RPI is shorter than the inhibit time"},
    {bad_transport_class, "transport class not supported"},
    {bad_trigger, "trigger not supported"},
    {bad_direction, "transport direction not supported"},
    {bad_output_size_kind, "wrong choice of fixed or variable output size"},
    {bad_input_size_kind, "wrong choice of fixed or variable input size"},
    {bad_output_priority, "output priority not supported"},
    {bad_input_priority, "input priority not supported"},
    {bad_output_delivery, "output connection type not supported"},
    {bad_input_delivery, "input connection type not supported"},
    {redundant_owner, "redundant owners not supported"},
    {bad_config_size, "wrong config size"},
    {bad_output_size, "wrong output size"},
    {bad_input_size, "wrong input size"},
    {bad_config_path, "unknown config instance"},
    {bad_output_path, "unknown output instance"},
    {bad_input_path, "unknown input instance"},
    {bad_path_combination, "those instances do not go together"},
    {null_open, "a null Forward_Open is not supported"},
    {multicast_trigger_differs, "the input is already multicast with another trigger"},
    {connection_timed_out, "the connection timed out"},
    {request_timed_out, "the routed request timed out"},
    {bad_unconnected_send, "malformed Unconnected Send"},
    {bad_port, "no such port"},
    {bad_link_address, "invalid link address"},
    {bad_segment, "invalid segment in the path"},
    {multicast_rpi_differs, "the input is already multicast at another RPI"},
    {off_subnet, "multicast does not leave the subnet"},
};

}  // namespace

std::string_view describe(ExtendedStatus status) {
  for (const auto& [code, text] : words) {
    if (code == status) {
      return text;
    }
  }
  return "unknown extended status";
}

}  // namespace fieldmux::enip
