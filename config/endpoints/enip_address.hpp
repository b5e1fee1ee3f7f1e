// The key `address` of EtherNet/IP adapters and scanners.
#pragma once

#include "config/scope.hpp"

namespace fieldmux::config {

/// One of the host's IPv4 addresses, or 0.0.0.0 when it is left out or wrong.
IpAddress read_enip_address(const Value& value);

/// In `resolve`: 0.0.0.0 and a specific address cannot both have UDP port 2222.
void check_enip_address(const Endpoint& endpoint, Scope& scope);

/// Devices on one network then differ in their serial numbers without being told to.
std::uint32_t default_enip_serial(const IpAddress& address);

}  // namespace fieldmux::config
