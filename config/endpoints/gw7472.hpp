// An `enip_adapter` with `profile: gw7472`.
#pragma once

#include "config/endpoints/enip_adapter.hpp"
#include "config/endpoints/modbus_client.hpp"

namespace fieldmux::config {

struct Gw7472 {
  /// Between them, these two give the adapter its image, its assemblies and its default identity.
  void read(Section& section, Scope& scope, EnipAdapter& adapter);
  void resolve(Scope& scope, EnipAdapter& adapter);

  ClientReference client;
  /// Where each command lies in the assemblies, for `fieldmux check`.
  std::vector<std::string> map;
};

}  // namespace fieldmux::config
