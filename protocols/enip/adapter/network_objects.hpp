// The TCP/IP Interface and Ethernet Link objects. The host owns its settings, so only the
// inactivity timeout can be set.
#pragma once

#include "protocols/cip/router.hpp"
#include "protocols/core/time.hpp"
#include "protocols/enip/adapter/network_interface.hpp"

namespace fieldmux::enip {

/// `network` is called for each attribute that is read.
void add_network_objects(cip::Router& router, const std::function<NetworkInterface()>& network,
                         cip::Attribute::Getter get_timeout, cip::Attribute::Setter set_timeout);

}  // namespace fieldmux::enip
