// The TCP/IP Interface and Ethernet Link objects. They are read-only: the host owns its settings.
#pragma once

#include "protocols/cip/router.hpp"
#include "protocols/core/time.hpp"
#include "protocols/enip/adapter/network_interface.hpp"

namespace fieldmux::enip {

/// `network` is called for each attribute that is read.
void add_network_objects(cip::Router& router, const std::function<NetworkInterface()>& network,
                         std::chrono::seconds inactivity_timeout);

}  // namespace fieldmux::enip
