// An endpoint of type `can_bridge`.
#pragma once

#include <array>

#include "config/config.hpp"
#include "protocols/can/frame.hpp"

namespace fieldmux::config {

/// Frames of one format whose identifiers agree with `id` in the bits of `mask`.
struct CanIdFilter {
  bool matches(const can::Frame& frame) const {
    return frame.id.extended == id.extended && (frame.id.value & mask) == id.value;
  }

  can::CanId id;
  std::uint32_t mask = 0;
};

struct CanBridge : Endpoint {
  static constexpr std::size_t max_filters = 64;

  void read(Section& section, Scope& scope);
  std::vector<std::string> describe() const override;

  std::array<std::string, 2> buses;
  /// A frame leaves `buses[n]` if it matches one of `filters[n]`.
  std::array<std::vector<CanIdFilter>, 2> filters;
};

}  // namespace fieldmux::config
