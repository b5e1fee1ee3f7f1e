// The attributes that each of a slave's connections has when it is allocated.
#pragma once

#include "protocols/devicenet/slave/connection.hpp"
#include "protocols/devicenet/slave/settings.hpp"

namespace fieldmux::devicenet {

/// `allocated` is the whole allocation choice, this connection's bit included.
Connection new_connection(ConnectionId id, const SlaveSettings& slave, MacId master,
                          unsigned allocated);

}  // namespace fieldmux::devicenet
