// A master's machine for one node of its scan list: it finds the node, checks it, runs its I/O,
// and starts over whenever the node is lost. See link.hpp for how to drive it.
//
// The master around it runs the `DuplicateCheck` and the `StrobeProducer`, and hands each frame to
// the node that `mac_of` names.
#pragma once

#include <list>

#include "protocols/devicenet/master/io_connection.hpp"
#include "protocols/devicenet/master/node_host.hpp"
#include "protocols/devicenet/master/request_queue.hpp"
#include "protocols/devicenet/master/setup.hpp"

namespace fieldmux::devicenet {

/// The longest time from `stop` to the state `stopped`.
inline constexpr Duration stop_timeout = 250ms;

class Node {
 public:
  /// `settings` must pass `find_mistake`, and name another MAC ID than the master's.
  Node(NodeHost& host, MacId master, NodeSettings settings);
  Node(const Node&) = delete;
  Node& operator=(const Node&) = delete;

  /// The master is online. It does nothing unless the state is `offline` or `stopped`.
  void start(TimePoint now);
  /// The master is no longer online. Nothing more is sent until the next `start`.
  void bus_lost();
  /// Releases the node, if it is still this master's.
  void stop(TimePoint now);

  /// While another machine speaks to the node under this master's MAC ID, no new try begins.
  void hold(bool held) { held_ = held; }
  /// When the next try is due. Long ago unless the node is between two tries.
  TimePoint rests_until() const { return connect_at_ != never ? connect_at_ : TimePoint::min(); }

  /// The outputs may have changed, or gone idle. It matters only for change of state.
  void outputs_changed(TimePoint now);
  /// Queues a copy of the request, which is sent at most once.
  void request(RequestId id, const cip::Request& request, TimePoint deadline, TimePoint now);

  void receive(const can::Frame& frame, TimePoint now);
  void advance(TimePoint now);
  TimePoint deadline() const;

  const NodeStatus& status() const { return status_; }

 private:
  bool active() const;
  bool take_announcement(const can::Frame& frame);
  void connect();
  void inspect();
  void establish();
  void begin_io();
  Done on_success(void (Node::*next)());

  void restart(const char* words);
  void fail(const Fault& fault);
  void check_watchdogs();
  void schedule_retry(bool was_online);
  void end_io();
  void finish_stop();
  void enter(NodeState state);

  NodeHost& host_;
  MacId master_;
  NodeSettings settings_;
  NodeStatus status_;
  NodeStatus reported_;
  ExplicitClient client_;
  Claim claim_;
  Setup setup_;
  RequestQueue requests_;
  std::list<IoConnection> connections_;

  /// The time of the call in progress, for the steps that an answer sets off.
  TimePoint now_;
  Backoff backoff_;
  TimePoint first_slot_;
  TimePoint connect_at_ = never;
  TimePoint stop_by_ = never;
  bool held_ = false;
};

}  // namespace fieldmux::devicenet
