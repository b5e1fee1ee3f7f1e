// One entry of `can_buses`.
#pragma once

#include <cstdint>
#include <string>

#include "protocols/core/time.hpp"

namespace fieldmux::config {

class Scope;
class Value;

enum class CanDriver { socketcan, virtual_bus };

struct CanBus {
  CanDriver driver{};
  std::string interface;
  /// 0 when it was left out.
  std::uint32_t bitrate = 0;
  /// A frame that has waited longer is dropped.
  Duration max_frame_age = 1s;
};

CanBus read_can_bus(const Value& value, Scope& scope);

}  // namespace fieldmux::config
