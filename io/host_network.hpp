// The host's IPv4 addresses, each with the settings of its interface. Any thread.
#pragma once

#include <vector>

#include "protocols/enip/adapter/network_interface.hpp"

namespace fieldmux::io {

class HostNetwork {
 public:
  /// It may block for a moment. What the system does not tell stays zero or empty.
  static HostNetwork read();

  /// The interface that has `local`, or else the one whose subnet holds it, as loopback's does.
  enip::NetworkInterface interface_at(enip::Ipv4 local) const;
  const std::vector<enip::NetworkInterface>& interfaces() const { return interfaces_; }

 private:
  enip::NetworkInterface common_;
  std::vector<enip::NetworkInterface> interfaces_;
};

}  // namespace fieldmux::io
