// A master's hold on one node: the explicit connection to it, and the allocation of its I/O
// connections. It belongs to that node's machine.
//
// A slave does not check who releases it, so a Release is sent only while the node is known to be
// this master's, and is never repeated.
#pragma once

#include <functional>
#include <optional>

#include "protocols/devicenet/master/explicit_client.hpp"
#include "protocols/devicenet/master/status.hpp"

namespace fieldmux::devicenet {

/// How a run of requests ended. Nothing means success.
using Outcome = std::optional<Fault>;
using Done = std::function<void(const Outcome&)>;

/// The bits of an allocation choice for the node's I/O connections.
unsigned io_choice_of(const NodeSettings& node);

class Claim {
 public:
  Claim(ExplicitClient& client, MacId master, const NodeSettings& node);

  /// Finds the node and allocates it, first clearing away what this master left there earlier.
  /// For a node with no connections, it only opens the explicit one.
  void acquire(Done done);
  /// Replaces an explicit connection that has died, and leaves the I/O connections alone.
  void reopen(Done done);
  /// Allocates more I/O connections, and gives some back.
  void add(unsigned choice, Done done);
  void remove(unsigned choice, Done done);
  /// Gives back what is held, and closes a UCMM connection.
  void release(Done done);

  /// The node may be another master's by now: there is nothing to release.
  void disown() { held_ = 0; }
  /// Nor is there a connection to close.
  void forget();

  bool holds() const { return held_ != 0; }
  bool uses_ucmm() const { return ucmm_instance_.has_value(); }
  /// The explicit connection, once `acquire` has succeeded.
  const Route& route() const { return route_; }

 private:
  using Answer = ExplicitClient::Answer;

  void open_ucmm(std::size_t offer, const std::function<void()>& then);
  bool adopt_ucmm(std::size_t offer, Bytes reply);
  void close_ucmm();

  void allocate_all(int tries);
  void take_explicit_connection();
  void clear_explicit_connection();
  void clear_io_connections();
  void allocate_io();
  Outcome take_allocation(unsigned choice, const Answer& answer);

  void ask_allocate(unsigned choice, int tries, ExplicitClient::Then then);
  void ask_release(unsigned choice, ExplicitClient::Then then);
  Route allocation_route() const;
  Route ucmm_port() const;
  void finish(const Outcome& outcome);

  ExplicitClient& client_;
  MacId master_;
  MacId node_;
  unsigned io_choice_;
  Done done_;
  Route route_;
  std::optional<std::uint16_t> ucmm_instance_;
  /// Why the latest search got no UCMM connection from a node that has UCMM.
  Outcome ucmm_refusal_;
  /// The node last answered as a Group 2 Only slave, so the wait for UCMM can be saved.
  bool group2_only_ = false;
  /// The allocation choice that is known to be this master's.
  unsigned held_ = 0;
};

}  // namespace fieldmux::devicenet
