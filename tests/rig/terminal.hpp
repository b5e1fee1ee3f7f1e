// Pseudo-terminals that stand in for serial adapters. They ignore the baud rate.
#pragma once

#include "tests/rig/process.hpp"
#include "tests/rig/wire.hpp"

namespace fieldmux::test {

/// A program opens `path()`, and the test is the far end of its line.
class Terminal {
 public:
  Terminal() { plug(); }

  /// A symbolic link, like those under /dev/serial/by-id.
  std::string path() const { return folder_.path() / "tty"; }
  /// The far end. There is none while the adapter is unplugged.
  Wire& wire() { return far_.value(); }

  /// Hangs up on the program and takes the path away.
  void unplug();
  /// Points the path at a new terminal.
  void plug();

  /// What the program has set, such as "9600" or "19200 odd two-stop-bits rts/cts exclusive".
  /// A pseudo-terminal forgets the data bits, and whether parity is on.
  std::string settings() const;

 private:
  ScratchFolder folder_;
  std::optional<Wire> far_;
  /// While it is open, the far end sees no hang-up when the program closes the port.
  std::optional<Wire> near_;
};

/// Two terminals with a cable between them, for two programs.
class NullModem {
 public:
  NullModem();

  Terminal left;
  Terminal right;

 private:
  std::jthread to_left_;
  std::jthread to_right_;
};

}  // namespace fieldmux::test
