#include "config/endpoints/devicenet_member.hpp"

#include <fmt/core.h>

#include "config/can_bus.hpp"
#include "config/identity.hpp"
#include "config/scope.hpp"

namespace fieldmux::config {

DeviceNetMember read_devicenet_member(Section& section, Scope& scope,
                                      std::optional<devicenet::MacId> default_mac,
                                      const std::optional<cip::Identity>& box) {
  const Value bus = section.required("bus");
  DeviceNetMember member{.bus = scope.use_bus(bus)};
  const Value mac = default_mac ? section["mac"] : section.required("mac");
  const auto number = mac.integer<std::uint8_t>(0, devicenet::max_mac);
  member.mac = number ? devicenet::MacId{*number} : default_mac.value_or(devicenet::MacId{});
  member.identity = read_identity(section["identity"],
                                  box.value_or(cip::Identity{.serial = member.mac.value + 1U}));
  if (member.bus.empty()) {
    return member;
  }
  if (number || (!mac && default_mac)) {
    scope.take(fmt::format("MAC ID {} on the bus {}", member.mac.value, member.bus), mac);
  }
  const CanBus& settings = *scope.config().can_buses.at(member.bus);
  const std::uint32_t rate = settings.bitrate;
  if (settings.driver != CanDriver::virtual_bus && rate != 0 && rate != 125'000 &&
      rate != 250'000 && rate != 500'000) {
    bus.complain(fmt::format("DeviceNet runs at 125k, 250k or 500k, but {} has the bitrate {}",
                             member.bus, rate));
  }
  return member;
}

}  // namespace fieldmux::config
