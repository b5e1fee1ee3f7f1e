// An endpoint of type `can_server`.
#pragma once

#include "config/config.hpp"
#include "protocols/can/dialect.hpp"

namespace fieldmux::config {

struct CanServer : Endpoint {
  void read(Section& section, Scope& scope);
  std::vector<std::string> describe() const override;

  std::string bus;
  can::Dialect dialect{};
  Listener listener;
  /// Clients get the bus's frames, but cannot send any.
  bool read_only = false;
};

}  // namespace fieldmux::config
