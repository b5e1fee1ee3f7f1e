// What a scanner's machine for one adapter needs from its host, and tells it. See host.hpp for the
// rules. Of the calls in `IoHost`, `pull` gives the outputs and `apply` takes the inputs.
#pragma once

#include <string>

#include "protocols/enip/io_connection.hpp"

namespace fieldmux::enip {

enum class TargetState {
  stopped,
  /// The pause before the next try.
  waiting,
  /// The outputs are idle and have no header to say so.
  waiting_for_outputs,
  connecting,
  registering,
  /// Closing a connection: on a stop, or an earlier one that the device may still hold.
  closing,
  opening,
  /// The connection is open. Its inputs are good only between `apply` and `invalidate`.
  running,
};

struct TargetFault {
  enum class Kind { unreachable, no_reply, bad_reply, refused, timed_out, no_room };

  Kind kind{};
  std::string words;
  /// Of a refusal that has one.
  std::optional<std::uint16_t> extended_status;
};

class TargetHost : public IoHost {
 public:
  /// Starts a TCP connection, and reports with `Target::connected` or `Target::disconnected`.
  virtual void connect() = 0;
  virtual void send(Bytes message) = 0;
  /// Closes it once what was sent is out, or gives up the attempt. Nothing more is reported of it.
  virtual void disconnect() = 0;

  /// From the `Demultiplexer` of the socket.
  virtual ConnectionId new_connection_id() = 0;
  /// Passes such packets to `Target::receive`, after joining `group`. False if it cannot.
  virtual bool listen(ConnectionId id, Ipv4 sender, std::optional<SocketAddress> group) = 0;
  virtual void stop_listening() = 0;

  virtual void entered(TargetState state) = 0;
  virtual void failed(const TargetFault& fault) = 0;
};

}  // namespace fieldmux::enip
