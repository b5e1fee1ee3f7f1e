// A client's framing: it wraps requests, and finds the frames in what comes back.
#pragma once

#include <memory>

#include "protocols/modbus/finding.hpp"
#include "protocols/modbus/link_settings.hpp"

namespace fieldmux::modbus {

/// `asked` is the request that waits for its reply, or null. Between calls a framer holds little
/// more than one frame.
class ClientFramer {
 public:
  virtual ~ClientFramer() = default;

  virtual Buffer encode(const Message& request) = 0;

  /// `silent` says that nothing more has come for long enough to end any frame.
  virtual void receive(Bytes data, bool silent, const Message* asked, Findings& found) = 0;
  /// Gives up what has come of an unfinished frame.
  virtual void discard(const Message* asked, Findings& found) = 0;

  /// The start of a frame, from any unit, has come.
  virtual bool in_frame() const = 0;
  /// What has come may be the start of the reply.
  virtual bool reply_arriving(const Message& asked) const = 0;
};

std::unique_ptr<ClientFramer> make_client_framer(Framing framing);

}  // namespace fieldmux::modbus
