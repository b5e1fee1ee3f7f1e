// Finds the commands in one client's stream on the I-7540D's control port. A command ends with CR,
// with CRLF, with the start of the next one, or with nothing at all, so a pause has to end it too.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "protocols/can/control_command.hpp"
#include "protocols/core/bytes.hpp"
#include "protocols/core/time.hpp"

namespace fieldmux::can::control {

/// A command, or bad input that is owed one `error_reply`.
using Request = tl::expected<Command, BadInput>;

class Splitter {
 public:
  /// The pause that ends a command which is whole, or bad input. A command that changes something
  /// waits for it too, since one more character would show it to be malformed.
  static constexpr Duration settle_time = 50ms;
  /// The pause after which the rest of a command is no longer expected.
  static constexpr Duration patience = 500ms;

  /// Takes the next bytes, cut anywhere. Bad input lasts up to a line end or a pause, and nothing
  /// inside it is taken for a command.
  std::vector<Request> receive(Bytes input, TimePoint now);

  /// When to call `flush`; `never` when nothing is waiting.
  TimePoint deadline() const { return deadline_; }

  /// Ends whatever is waiting. Call it at the deadline, and when the client ends its stream.
  std::optional<Request> flush();

 private:
  std::optional<Request> take(char letter);

  /// At most the longest command and two characters of the next.
  std::string text_;
  /// Set while bad input is skipped. It is reported at its end, because a client sends its next
  /// command as soon as it has the reply, and that command must not be skipped with the rest.
  std::optional<BadInput> skipping_;
  TimePoint deadline_ = never;
};

}  // namespace fieldmux::can::control
