// The plain values that pass between a session and its adapter, which may be on different threads.
#pragma once

#include "protocols/core/time.hpp"
#include "protocols/enip/common_packet.hpp"
#include "protocols/enip/encapsulation.hpp"

namespace fieldmux::enip {

/// The longest that the adapter waits for a routed request, whatever its sender allows.
inline constexpr Duration max_route_timeout = 30s;

/// One TCP connection.
struct Origin {
  /// Not zero, and different for each connection of one adapter.
  SessionHandle session{};
  Ipv4 peer;
  /// The address that the peer connected to.
  Ipv4 local;
};

struct SessionRequest {
  Origin origin;
  Header header;
  /// Empty for the List commands.
  ExplicitPacket packet;
};

/// Each request gets exactly one.
struct SessionAnswer {
  SessionHandle session{};
  /// Ready to be sent. Empty when the protocol has no reply to give.
  Buffer message;
};

}  // namespace fieldmux::enip
