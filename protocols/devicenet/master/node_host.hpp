// What a master's `Node` needs from whoever drives it. See link.hpp for the rules.
#pragma once

#include <cstdint>
#include <tl/expected.hpp>

#include "protocols/cip/message.hpp"
#include "protocols/core/time.hpp"
#include "protocols/devicenet/link.hpp"
#include "protocols/devicenet/master/status.hpp"

namespace fieldmux::devicenet {

/// The host's own name for an explicit request.
enum class RequestId : std::uint64_t {};

enum class RequestError {
  /// The node was not exchanging I/O, or was lost meanwhile. It may have acted on the request.
  not_connected,
  queue_full,
  /// Too long, or a path that the node's message format cannot name.
  does_not_fit,
  /// The node may have acted on the request.
  timed_out,
};

/// An error from the node itself is a response.
using RequestResult = tl::expected<cip::Response, RequestError>;

class NodeHost : public Link {
 public:
  /// The change to `starting` brings the sizes, before any I/O callback. When the state stops
  /// being one that `exchanges_io`, all of the node's inputs stop being valid.
  virtual void status_changed(const NodeStatus& status) = 0;

  /// A whole message of the connection's size. Only for mapped inputs.
  virtual void inputs_arrived(IoKind kind, Bytes inputs) = 0;
  /// The device is idle or has no valid data: this connection's inputs are not valid until more
  /// arrive. It comes once for each empty message, and only for mapped inputs.
  virtual void inputs_invalid(IoKind kind) = 0;
  /// Fills in all of `outputs`, which go out at once, or returns false to signal idle. Only for
  /// mapped outputs of at least one byte, and never for a strobe.
  virtual bool read_outputs(IoKind kind, MutableBytes outputs) = 0;

  /// `scan_time` is the time since the reply before, so the first reply is not reported.
  virtual void poll_answered(Duration round_trip, Duration scan_time) = 0;
  /// A poll was due while the one before was unanswered.
  virtual void poll_overrun() = 0;

  /// Exactly once for each `Node::request`, perhaps before that call returns.
  virtual void request_finished(RequestId id, const RequestResult& result) = 0;
};

}  // namespace fieldmux::devicenet
