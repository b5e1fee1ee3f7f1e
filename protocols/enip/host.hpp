// What every EtherNet/IP machine needs from its host.
//
// A machine belongs to one thread and does no I/O. Its host passes in what arrives, calls `advance`
// when `deadline()` has come, and asks for the deadline again after every call. The host must
// outlive the machine, and must not call it from inside a callback. Views that a callback gets are
// valid only until it returns.
#pragma once

#include <array>
#include <string_view>

namespace fieldmux::enip {

/// Why something that arrived was refused or thrown away.
enum class BadInput {
  /// Too short or too long for what it claims to be.
  malformed,
  /// A message longer than `max_payload_bytes`.
  too_long,
  unknown_command,
  /// A session handle that is not this connection's.
  no_session,
  /// A message for a connection that is not open, or not the sender's.
  no_connection,
  /// Data whose size is not the connection's.
  wrong_size,
  /// An I/O packet that came twice, or after a later one.
  old_packet,
  /// A reply that nothing waits for.
  unexpected_reply,
  /// A table of things that wait is full.
  overflow,
};

/// Indexed by `BadInput`, for labelling counters.
inline constexpr std::array<std::string_view, 9> bad_input_names = {
    "malformed",  "too_long",   "unknown_command",  "no_session", "no_connection",
    "wrong_size", "old_packet", "unexpected_reply", "overflow"};

constexpr std::string_view name_of(BadInput kind) {
  return bad_input_names.at(static_cast<std::size_t>(kind));
}

class Host {
 public:
  virtual ~Host() = default;

  virtual void discarded(BadInput kind) = 0;
};

}  // namespace fieldmux::enip
