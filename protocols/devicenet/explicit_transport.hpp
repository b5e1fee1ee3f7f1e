// Carries explicit messages both ways over one connection, in acknowledged fragments when they do
// not fit a frame. It belongs to the client or server that uses it.
#pragma once

#include <optional>

#include "protocols/core/time.hpp"
#include "protocols/devicenet/explicit_message.hpp"
#include "protocols/devicenet/fragment.hpp"
#include "protocols/devicenet/link.hpp"

namespace fieldmux::devicenet {

/// Sends a body of at most 7 bytes.
void send_unfragmented(Link& link, can::CanId id, Header header, Bytes body);

class ExplicitTransport {
 public:
  enum class Progress {
    nothing_yet,
    /// `message()` has a whole body.
    message,
    /// The peer has no room for what was being sent.
    refused,
  };

  explicit ExplicitTransport(Link& link) : link_(link) {}

  /// From now on this end sends on `id` and puts `mac` in its headers.
  void address(can::CanId id, MacId mac);
  /// Drops the transfers in both directions.
  void reset();

  /// Replaces whatever was being sent.
  void send(bool xid, Bytes body, TimePoint now);
  /// Takes what follows the header in a frame from the peer.
  Progress receive(Header header, Bytes rest, TimePoint now);
  /// Valid until the next `receive`.
  Bytes message() const { return incoming_; }

  void advance(TimePoint now);
  TimePoint deadline() const { return ack_due_; }

 private:
  Fragment current_fragment() const;
  void send_fragment(TimePoint now);
  Progress take_ack(Fragment ack, Bytes status, TimePoint now);
  Progress take_fragment(bool xid, Fragment fragment, Bytes piece);
  void acknowledge(bool xid, Fragment fragment, std::uint8_t status);

  Link& link_;
  can::CanId id_;
  MacId mac_;

  Buffer outgoing_;
  bool outgoing_xid_ = false;
  std::size_t index_ = 0;
  bool repeated_ = false;
  /// `never` unless a fragment waits for its acknowledgement.
  TimePoint ack_due_ = never;

  Buffer incoming_;
  std::optional<Fragment> previous_;
};

}  // namespace fieldmux::devicenet
