// `profile: can8x24` of a `devicenet_slave`.
#pragma once

#include "config/endpoints/devicenet_slave.hpp"
#include "config/state/change.hpp"
#include "protocols/profiles/can8x24/slot.hpp"

namespace fieldmux::config {

struct Can8x24 : SlaveProfile {
  void read(Section& section, Scope& scope, DeviceNetSlave& slave) override;
  void resolve(Scope& scope, DeviceNetSlave& slave) override;
  std::vector<std::string> describe() const override;

  std::vector<can8x24::Slot> slots;
  /// About inputs that nothing in the configuration supplies.
  std::vector<std::string> warnings;
};

/// Reads one entry of `slots`, but for its place in the image. Nothing when the module is unusable.
std::optional<can8x24::Slot> read_can8x24_slot(Section& section, const Value& module);

/// Reads one entry of `slot_settings`.
void read_can8x24_settings(const Value& value, can8x24::Slot& slot);

/// What saves the settings of all slots.
Change can8x24_settings_change(const std::string& endpoint,
                               const std::vector<can8x24::Slot>& slots);

}  // namespace fieldmux::config
