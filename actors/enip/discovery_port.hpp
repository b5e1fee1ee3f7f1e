// An adapter's UDP port 44818, where tools look for devices. It belongs to the adapter's role.
#pragma once

#include <list>

#include "actors/runtime/context.hpp"
#include "config/endpoints/enip_adapter.hpp"
#include "dataplane/counters.hpp"
#include "io/host_network.hpp"
#include "io/udp.hpp"
#include "protocols/enip/adapter/discovery.hpp"

namespace fieldmux::actors {

class Tap;

/// They are bound once, and kept through restarts of the role.
struct DiscoverySockets {
  static io::Result<DiscoverySockets> bind(const config::EnipAdapter& settings,
                                           const io::HostNetwork& network);

  io::Descriptor own;
  /// A socket on a specific address hears no broadcasts, so `hear_broadcasts` needs these.
  std::vector<io::Descriptor> broadcasts;
};

class DiscoveryPort {
 public:
  /// Only for senders that `allow` lets in.
  using Received = std::function<void(const enip::Arrival&, Bytes)>;

  DiscoveryPort(Context& context, const config::EnipAdapter& settings,
                const DiscoverySockets& sockets, const io::HostNetwork& network,
                dataplane::Counter& not_allowed, Tap& tap, Received received);

  void send(enip::Ipv4 local, enip::SocketAddress to, Bytes datagram);

 private:
  void read(io::UdpSocket& socket);

  const io::Log log_;
  const config::EnipAdapter& settings_;
  const io::HostNetwork& network_;
  dataplane::Counter& not_allowed_;
  Tap& tap_;
  const Received received_;
  /// The first is on the adapter's own address.
  std::list<std::optional<io::UdpSocket>> sockets_;
};

}  // namespace fieldmux::actors
