// An adapter's objects and connections, which all of its sessions share. See host.hpp for how to
// drive it. Sessions are `Session` machines and class 1 connections are `IoConnection` machines;
// the host runs both, and ends them itself when it drops the adapter.
#pragma once

#include <utility>

#include "protocols/enip/adapter/connection_manager.hpp"
#include "protocols/enip/adapter/discovery.hpp"
#include "protocols/enip/adapter/unconnected_send.hpp"

namespace fieldmux::enip {

class Adapter {
 public:
  /// `seed` should be random: it spreads the replies to broadcasts.
  Adapter(AdapterHost& host, AdapterSettings settings, std::uint32_t seed);
  Adapter(const Adapter&) = delete;
  Adapter& operator=(const Adapter&) = delete;

  /// The answer is given before it returns, unless the request is routed.
  void serve(const SessionRequest& request, TimePoint now);
  /// Whether a Reset has been granted since the call before. The host carries it out.
  bool take_reset() { return std::exchange(reset_granted_, false); }
  /// The inactivity timeout that the request being answered sets. The host saves it, and then calls
  /// `use_inactivity_timeout`, tells the sessions and sends the answer.
  std::optional<std::chrono::seconds> take_new_timeout() { return std::exchange(new_timeout_, {}); }
  void use_inactivity_timeout(std::chrono::seconds timeout) { inactivity_timeout_ = timeout; }
  std::chrono::seconds inactivity_timeout() const { return inactivity_timeout_; }
  /// Ends the session's class 3 connections. Those of class 1 outlive it.
  void session_closed(SessionHandle session) { connections_.session_closed(session); }
  /// A datagram on UDP port 44818.
  void receive(const Arrival& arrival, Bytes datagram, TimePoint now) {
    discovery_.receive(arrival, datagram, now);
  }

  /// The outcome of `AdapterHost::route`: nothing if the node was not reached. A late one is
  /// ignored.
  void routed(RouteId id, std::optional<cip::Response> response);
  /// An owner's `IoConnection::peer_running` changed.
  void io_mode(IoHandle handle, bool running) { connections_.io().set_running(handle, running); }
  /// Its watchdog ran out, or whatever ran it failed. A stream takes its connections with it.
  void io_timed_out(IoHandle handle) { connections_.io().time_out(handle); }

  void advance(TimePoint now);
  TimePoint deadline() const;

  std::size_t io_connections() const { return connections_.io().size(); }
  std::size_t message_connections() const { return connections_.message_connections(); }

 private:
  struct Route {
    Header header;
    cip::Service service{};
    TimePoint deadline;
  };

  void add_assemblies();
  bool may_configure();
  cip::Status grant_reset(Bytes data);
  cip::Status set_inactivity_timeout(std::chrono::seconds timeout);
  void serve_unconnected(const SessionRequest& carrier, TimePoint now);
  ExplicitPacket serve_locally(Bytes message, const SessionRequest& carrier, TimePoint now);
  void route(const UnconnectedSend& send, const Header& header, TimePoint now);
  void answer(const Header& header, const ExplicitPacket& packet);

  AdapterHost& host_;
  const AdapterSettings settings_;
  std::chrono::seconds inactivity_timeout_ = settings_.inactivity_timeout;
  std::optional<std::chrono::seconds> new_timeout_;
  bool reset_granted_ = false;
  cip::Router router_{cip::Status::path_destination_unknown};
  ConnectionManager connections_;
  Discovery discovery_;
  std::map<RouteId, Route> routes_;
  std::uint64_t last_route_ = 0;
  /// Where the request in progress arrived, which decides the interface that it reads about.
  Ipv4 local_;
};

}  // namespace fieldmux::enip
