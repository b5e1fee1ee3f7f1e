// What a DeviceNet master and a DeviceNet slave are both told: where they sit and who they are.
#pragma once

#include "protocols/cip/identity.hpp"
#include "protocols/devicenet/mac_id.hpp"

namespace fieldmux::config {

class Scope;
class Section;

struct DeviceNetMember {
  std::string bus;
  devicenet::MacId mac;
  cip::Identity identity;
};

/// Reads `bus`, `mac` and `identity`. The MAC ID is required unless it has a default. `box` is the
/// identity that a profile starts from.
DeviceNetMember read_devicenet_member(Section& section, Scope& scope,
                                      std::optional<devicenet::MacId> default_mac,
                                      const std::optional<cip::Identity>& box = std::nullopt);

}  // namespace fieldmux::config
