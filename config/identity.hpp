// The keys `identity` and `key`, which DeviceNet and EtherNet/IP share.
#pragma once

#include "config/reading/value.hpp"
#include "protocols/cip/identity.hpp"

namespace fieldmux::config {

cip::Identity read_identity(const Value& value, cip::Identity defaults);

cip::Key read_key(const Value& value);

}  // namespace fieldmux::config
