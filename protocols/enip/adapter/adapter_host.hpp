// What an adapter needs from its host. See host.hpp for the rules.
#pragma once

#include "protocols/enip/adapter/exchange.hpp"
#include "protocols/enip/adapter/network_interface.hpp"
#include "protocols/enip/adapter/refusal.hpp"
#include "protocols/enip/io_connection.hpp"

namespace fieldmux::enip {

/// Neither is ever used twice by one adapter.
enum class IoHandle : std::uint64_t {};
enum class RouteId : std::uint64_t {};

/// What to make an `IoConnection` from. A unicast connection has both halves. A multicast stream
/// is a plan of its own that only produces, and the connections that share it only consume.
struct IoPlan {
  IoHandle handle{};
  /// The address to send from.
  Ipv4 local;
  /// The assembly that `pull` reads.
  std::uint16_t input = 0;
  /// The assembly that `apply` writes. Only an exclusive owner has one.
  std::optional<std::uint16_t> output;
  std::optional<Production> production;
  std::optional<Consumption> consumption;
};

/// An explicit request for a DeviceNet node.
struct RoutedRequest {
  RouteId id{};
  std::uint16_t port = 0;
  /// At most 63.
  std::uint8_t mac = 0;
  cip::Service service{};
  cip::Path path;
  Buffer data;
  /// The adapter tells the sender of a timeout then, so the request must not go out later.
  TimePoint deadline;
};

class AdapterHost : public virtual Host {
 public:
  virtual void answer(SessionAnswer answer) = 0;
  /// A reply to discovery, from UDP port 44818 of `local`.
  virtual void send_datagram(Ipv4 local, SocketAddress to, Bytes datagram) = 0;
  /// The interface that has the address `local`. It must not block.
  virtual NetworkInterface interface_at(Ipv4 local) = 0;

  /// For explicit messages. False means that there is no valid data.
  virtual bool read_assembly(std::uint16_t instance, MutableBytes data) = 0;
  virtual cip::Status write_assembly(std::uint16_t instance, Bytes data) = 0;

  /// From the `Demultiplexer` of the socket.
  virtual ConnectionId new_connection_id() = 0;
  /// Whether the outputs may be claimed. If so they now are, and `start_io` follows for `owner`.
  virtual bool claim_outputs(IoHandle owner, std::uint16_t instance) = 0;
  /// The host runs the plan, and reports with `Adapter::io_mode` and `Adapter::io_timed_out`.
  virtual void start_io(const IoPlan& plan) = 0;
  /// Follows each `start_io` once, also after a timeout. Before it returns, any claim must be
  /// released and no more data applied: the very next request may claim the same outputs.
  virtual void stop_io(IoHandle handle) = 0;
  virtual void refused(Ipv4 peer, const Refusal& refusal) = 0;
  /// A request was refused for `read_only`, or for the lack of `remote_config`.
  virtual void forbidden() = 0;
  virtual void message_connection_timed_out(Ipv4 peer) = 0;

  /// The host answers later, with `Adapter::routed`.
  virtual void route(RoutedRequest request) = 0;
};

}  // namespace fieldmux::enip
