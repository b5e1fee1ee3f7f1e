// The explicit connection of a running node: it carries the host's requests in order, and is kept
// alive between them. Its own trouble never stops I/O. It belongs to that node's machine.
#pragma once

#include <deque>

#include "protocols/devicenet/master/claim.hpp"
#include "protocols/devicenet/master/node_host.hpp"

namespace fieldmux::devicenet {

/// The requests that may wait for one node, with the one that is under way.
inline constexpr std::size_t max_queued_requests = 16;

class RequestQueue {
 public:
  /// `lost` is called if the node turns out to belong to another master, to be gone, or to have
  /// dropped its outputs.
  RequestQueue(NodeHost& host, ExplicitClient& client, Claim& claim,
               std::function<void(const Fault&)> lost)
      : host_(host), client_(client), claim_(claim), lost_(std::move(lost)) {}

  void open(bool needs_keep_alive, TimePoint now);
  /// For a node with no I/O, which only this connection can show to be there: it is asked about
  /// every `interval`, and is lost when it does not answer.
  void open_alone(Duration interval, TimePoint now);
  /// After `open`, for outputs that are not acknowledged. Only asking shows that the device has
  /// timed them out, and the node is lost if it has.
  void watch_outputs(IoKind kind, TimePoint now);
  /// Fails every request.
  void close();

  void add(RequestId id, const cip::Request& request, TimePoint deadline);

  void advance(TimePoint now);
  TimePoint deadline() const;

 private:
  struct Entry {
    RequestId id;
    cip::Service service;
    cip::Path path;
    Buffer data;
    TimePoint deadline;
    bool sent = false;
  };

  void expire(TimePoint now);
  void send_first(TimePoint now);
  void finish_first(const RequestResult& result);
  void probe();
  void check_outputs(const cip::Response& state);

  NodeHost& host_;
  ExplicitClient& client_;
  Claim& claim_;
  std::function<void(const Fault&)> lost_;
  std::deque<Entry> entries_;
  bool open_ = false;
  bool needs_keep_alive_ = false;
  /// False from an unanswered request until a probe is answered. One bit cannot tell the late
  /// answer to that request from the answer to the next but one, so the others wait.
  bool in_step_ = true;
  bool alone_ = false;
  std::optional<IoKind> watched_outputs_;
  Duration probe_period_{};
  TimePoint probe_at_ = never;
};

}  // namespace fieldmux::devicenet
