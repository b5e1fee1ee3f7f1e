#include "actors/enip/discovery_port.hpp"

#include <set>

#include "actors/plant/tap.hpp"
#include "io/socket.hpp"

namespace fieldmux::actors {
namespace {

constexpr int requests_per_turn = 16;

}  // namespace

io::Result<DiscoverySockets> DiscoverySockets::bind(const config::EnipAdapter& settings,
                                                    const io::HostNetwork& network) {
  auto bound = io::bind_socket(settings.listener.address, SOCK_DGRAM);
  if (!bound) {
    return tl::unexpected(bound.error());
  }
  DiscoverySockets sockets{std::move(*bound)};
  if (!settings.hear_broadcasts || settings.address.is_any()) {
    return sockets;
  }
  const auto interface = network.interface_at(enip::Ipv4::of(settings.address));
  std::set<std::uint32_t> addresses{UINT32_MAX};
  // A subnet of one or two addresses has none for broadcasts.
  if (~interface.mask.value > 1) {
    addresses.insert(interface.address.value | ~interface.mask.value);
  }
  for (const std::uint32_t address : addresses) {
    auto socket = io::bind_shared({enip::Ipv4{address}.general(), enip::encapsulation_port});
    if (!socket) {
      return tl::unexpected(socket.error());
    }
    sockets.broadcasts.push_back(std::move(*socket));
  }
  return sockets;
}

DiscoveryPort::DiscoveryPort(Context& context, const config::EnipAdapter& settings,
                             const DiscoverySockets& sockets, const io::HostNetwork& network,
                             dataplane::Counter& not_allowed, Tap& tap, Received received)
    : log_(context.log()),
      settings_(settings),
      network_(network),
      not_allowed_(not_allowed),
      tap_(tap),
      received_(std::move(received)) {
  const auto add = [&](const io::Descriptor& descriptor) {
    std::optional<io::UdpSocket>& socket = sockets_.emplace_back();
    socket.emplace(context, descriptor.duplicate(), [this, &socket] { read(*socket); });
  };
  add(sockets.own);
  std::ranges::for_each(sockets.broadcasts, add);
}

void DiscoveryPort::send(enip::Ipv4 local, enip::SocketAddress to, Bytes datagram) {
  const auto sent =
      sockets_.front()->send({to.address.general(), to.port}, datagram, {local.general()});
  if (!sent) {
    log_.warning("{}", sent.error());
  } else if (tap_.is_on()) {
    tap_.datagram(trace::Direction::out, datagram, {local.general(), enip::encapsulation_port},
                  {to.address.general(), to.port});
  }
}

void DiscoveryPort::read(io::UdpSocket& socket) {
  const bool is_any = settings_.address.is_any();
  for (int count = 0; count < requests_per_turn; ++count) {
    const auto datagram = socket.receive();
    if (!datagram) {
      return;
    }
    const auto local = enip::Ipv4::of(is_any ? datagram->local : settings_.address);
    const bool broadcast = datagram->to != datagram->local;
    if (broadcast && !is_any && datagram->interface_index != network_.interface_at(local).index) {
      continue;
    }
    if (tap_.is_on()) {
      tap_.datagram(trace::Direction::in, datagram->data, {datagram->to, enip::encapsulation_port},
                    {datagram->from.address, datagram->from.port});
    }
    const auto& allow = settings_.listener.allow;
    const auto has_sender = [&](const Subnet& one) { return one.contains(datagram->from.address); };
    if (allow && std::ranges::none_of(*allow, has_sender)) {
      not_allowed_.add();
      continue;
    }
    received_({{enip::Ipv4::of(datagram->from.address), datagram->from.port}, local, broadcast},
              datagram->data);
  }
}

}  // namespace fieldmux::actors
