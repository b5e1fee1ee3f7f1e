// An endpoint of type `devicenet_slave`.
#pragma once

#include "config/config.hpp"
#include "config/endpoints/devicenet_member.hpp"

namespace fieldmux::config {

struct DeviceNetSlave : Endpoint {
  void read(Section& section, Scope& scope);
  void resolve(Scope& scope) override;
  std::vector<std::string> describe() const override;

  DeviceNetMember member;
  std::string image;
  Window input;
  Window output;
  /// While any of the inputs is stale, the master gets an empty message instead of them.
  bool withhold_stale = false;
};

}  // namespace fieldmux::config
