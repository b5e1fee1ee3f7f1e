// An endpoint of type `devicenet_master`.
#pragma once

#include "config/config.hpp"
#include "config/endpoints/devicenet_member.hpp"
#include "config/state/change.hpp"
#include "protocols/devicenet/master/scan_list.hpp"

namespace fieldmux::config {

/// The maps are filled in also when the file gives each connection its own `at`.
struct DeviceNetMaster : Endpoint, devicenet::ScanList {
  void read(Section& section, Scope& scope);
  void resolve(Scope& scope) override;
  std::vector<std::string> describe() const override;
  std::vector<std::string_view> followed_keys() const override {
    return {"devices", "input_map", "output_map"};
  }

  DeviceNetMember member;
  FieldSide side;
};

/// The keys that give the master of that name this scan list.
std::vector<Change> scan_list_changes(const std::string& master, const devicenet::ScanList& list);

}  // namespace fieldmux::config
