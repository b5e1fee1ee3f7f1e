// A master's short call on a node that it does not run: it opens an explicit connection, asks, and
// gives everything back. See link.hpp for how to drive it.
//
// It never sets a packet rate, so no I/O starts, and it never releases another master's node.
#pragma once

#include "protocols/devicenet/master/node_host.hpp"
#include "protocols/devicenet/master/setup.hpp"

namespace fieldmux::devicenet {

/// What a survey found at one MAC ID.
struct Sighting {
  /// `absent` when nothing answered.
  Fault fault;
  /// A Group 2 Only slave tells nothing while another master owns it.
  std::optional<cip::Identity> identity;
  /// One for each kind that it offers, or that its master uses.
  std::vector<ConnectionStatus> connections;
};

class Visit {
 public:
  Visit(Link& link, MacId master, MacId node);
  Visit(const Visit&) = delete;
  Visit& operator=(const Visit&) = delete;

  // One of these, once. `done` must not destroy the visit.

  void survey(std::function<void(const Sighting&)> done);
  /// The request goes out at most once, and not after `deadline`.
  void request(const cip::Request& request, TimePoint deadline,
               std::function<void(const RequestResult&)> done);

  void receive(const can::Frame& frame, TimePoint now);
  void advance(TimePoint now);
  TimePoint deadline() const { return client_.deadline(); }
  bool is_over() const { return !client_.busy(); }

 private:
  void try_kind(std::size_t index);
  void read_others_connections();
  void measure(std::vector<IoKind> kinds, const std::function<void()>& then);
  void leave();

  NodeSettings settings_;
  NodeStatus findings_;
  ExplicitClient client_;
  Claim claim_;
  Setup setup_;
  Sighting sighting_;
  std::function<void(const Sighting&)> report_;
  TimePoint now_;
};

}  // namespace fieldmux::devicenet
