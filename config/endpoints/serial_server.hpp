// An endpoint of type `serial_server`.
#pragma once

#include "config/config.hpp"

namespace fieldmux::config {

enum class SerialProtocol { raw, rfc2217 };

struct SerialServer : Endpoint {
  void read(Section& section, Scope& scope);
  std::vector<std::string> describe() const override;

  std::string serial_port;
  SerialProtocol protocol = SerialProtocol::raw;
  Listener listener;
  /// Clients get the port's data, but cannot write to it or change it.
  bool read_only = false;
};

}  // namespace fieldmux::config
