// Outgoing sockets.
#pragma once

#include "io/connection.hpp"
#include "protocols/core/address.hpp"

namespace fieldmux::io {

/// Any thread; it blocks while a name is looked up.
Result<std::vector<IpAddress>> look_up(const std::string& host);

/// Connects by TCP. Each try looks the name up again, off the loop, and gives each of its addresses
/// three seconds. A peer that stops answering is given up after ten. With `from`, which may be
/// 0.0.0.0, the connection starts at that address and is of its family.
Opener dial(Owner& owner, HostPort peer, std::optional<IpAddress> from = {});

}  // namespace fieldmux::io
