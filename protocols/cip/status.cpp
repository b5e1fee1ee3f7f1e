#include "protocols/cip/status.hpp"

#include <utility>

namespace fieldmux::cip {
namespace {

constexpr std::pair<Status, std::string_view> words[] = {
    {Status::success, "success"},
    {Status::connection_failure, "connection failure"},
    {Status::resource_unavailable, "resource unavailable"},
    {Status::path_segment_error, "malformed path"},
    {Status::path_destination_unknown, "unknown class or instance"},
    {Status::service_not_supported, "service not supported"},
    {Status::invalid_attribute_value, "invalid attribute value"},
    {Status::already_in_state, "already in that state"},
    {Status::object_state_conflict, "object state conflict"},
    {Status::attribute_not_settable, "attribute not settable"},
    {Status::privilege_violation, "privilege violation"},
    {Status::device_state_conflict, "device state conflict"},
    {Status::reply_too_large, "reply too large"},
    {Status::not_enough_data, "not enough data"},
    {Status::attribute_not_supported, "attribute not supported"},
    {Status::too_much_data, "too much data"},
    {Status::object_does_not_exist, "object does not exist"},
    {Status::embedded_service_error, "an embedded service failed"},
    {Status::vendor_specific, "vendor-specific error"},
    {Status::invalid_parameter, "invalid parameter"},
    {Status::path_size_invalid, "wrong path size"},
    {Status::attribute_not_gettable, "attribute not readable"},
};

}  // namespace

std::string_view describe(Status status) {
  for (const auto& [code, text] : words) {
    if (code == status) {
      return text;
    }
  }
  return "unknown status";
}

}  // namespace fieldmux::cip
