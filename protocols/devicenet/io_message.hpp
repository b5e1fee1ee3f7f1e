// I/O messages to and from frames. A connection of more than 8 bytes fragments them, without
// acknowledgements. An empty message, which says "idle", is always one empty frame.
#pragma once

#include <optional>

#include "protocols/core/time.hpp"
#include "protocols/devicenet/fragment.hpp"
#include "protocols/devicenet/link.hpp"

namespace fieldmux::devicenet {

/// `message` is empty or has the connection's size.
void send_io(Link& link, can::CanId id, Bytes message);

/// About how long a message occupies the slowest bus.
Duration io_wire_time(std::size_t bytes);

/// Puts together the messages of one connection. It belongs to that connection's machine.
class IoReassembler {
 public:
  IoReassembler(Link& link, std::size_t connection_bytes);

  /// Tells it how often messages come. When the end of one message and the start of the next are
  /// both lost, the counts still fit, and only the pause shows that the halves do not belong
  /// together.
  void expect_every(Duration period);

  /// A whole message of any size up to `max_io_bytes`, valid until the next call.
  std::optional<Bytes> receive(Bytes payload, TimePoint now);
  void drop_partial() { previous_.reset(); }

 private:
  Link& link_;
  bool fragmented_;
  Duration longest_pause_;
  Buffer message_;
  std::optional<Fragment> previous_;
  TimePoint previous_at_;
};

}  // namespace fieldmux::devicenet
