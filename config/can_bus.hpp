// One entry of `can_buses`.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "config/problem.hpp"
#include "protocols/core/address.hpp"
#include "protocols/core/time.hpp"

namespace fieldmux::config {

class Scope;
class Value;

enum class CanDriver { socketcan, virtual_bus, i7540d, socketcand, slcan, cannelloni };

struct CanBus {
  CanDriver driver{};
  /// This host's for socketcan, the server's for socketcand.
  std::string interface;
  /// The far end of a remote bus, unless that is an slcan adapter on `device`.
  std::optional<HostPort> connect;
  std::string device;
  std::uint32_t baud = 115'200;
  /// Only for cannelloni over UDP.
  std::optional<HostPort> listen;
  /// 0 when it was left out.
  std::uint32_t bitrate = 0;
  /// A frame that has waited longer is dropped.
  Duration max_frame_age = 1s;
  Position position;
};

CanBus read_can_bus(const Value& value, Scope& scope);

}  // namespace fieldmux::config
