// What every DeviceNet machine needs from its host.
//
// A machine belongs to one thread and does no I/O. Its host passes in frames with `receive`, calls
// `advance` when `deadline()` has come, and asks for the deadline again after every call. The host
// must outlive the machine, must not call it from inside a callback, and must not hand it echoes
// of its own frames.
#pragma once

#include <array>
#include <string_view>

#include "protocols/can/frame.hpp"

namespace fieldmux::devicenet {

/// Why something that was addressed to a machine was thrown away.
enum class BadInput {
  /// Too short or too long for what it claims to be.
  malformed,
  /// An I/O message whose size is not the connection's.
  wrong_size,
  /// A fragment that is out of order, or too late.
  broken_fragments,
  /// Fragments that add up to more than there is room for.
  too_long,
  /// A reply that nothing waits for.
  unexpected_reply,
  /// A message for a connection that is not open, or not the sender's.
  no_connection,
};

/// Indexed by `BadInput`, for labelling counters.
inline constexpr std::array<std::string_view, 6> bad_input_names = {
    "malformed", "wrong_size", "broken_fragments", "too_long", "unexpected_reply", "no_connection"};

constexpr std::string_view name_of(BadInput kind) {
  return bad_input_names.at(static_cast<std::size_t>(kind));
}

class Link {
 public:
  virtual ~Link() = default;

  /// Frames must reach the bus in the order given. One I/O message is a burst of up to 74.
  virtual void send(const can::Frame& frame) = 0;
  virtual void discarded(BadInput kind) = 0;
};

}  // namespace fieldmux::devicenet
