// What a `serial_server`'s port and its clients say to each other.
#pragma once

#include "actors/runtime/inbox.hpp"
#include "protocols/core/bytes.hpp"
#include "protocols/serial/line.hpp"

namespace fieldmux::actors {

/// Bytes for the client's socket.
struct ForClient {
  Buffer stream;
};

/// The port has used the client's last `FromClient`, so the client may read on.
struct ReadOn {};

using SerialClient = Inbox<ForClient, ReadOn>;

struct ClientJoined {
  std::uint64_t id = 0;
  SerialClient client;
};

/// Bytes from the client's socket. It sends no more until it gets `ReadOn`.
struct FromClient {
  std::uint64_t id = 0;
  Buffer stream;
};

struct ClientLeft {
  std::uint64_t id = 0;
};

struct LineReport {
  /// The line as it is; after `ChangeLine`, what was configured before. Or why nothing was done.
  tl::expected<serial::LineSettings, std::string> line;
};

struct ReadLine {
  Promise<LineReport> promise;
};

/// Replaces the configured speed and format, once what was written before has left. One at a time.
struct ChangeLine {
  serial::LineSettings line;
  Promise<LineReport> promise;
};

inline Promise<LineReport> line_promise(Inbox<LineReport> asker) {
  return {std::move(asker), {tl::unexpected(std::string("the port is not running"))}};
}

/// Its `Address` is in `Plant::shared`, by the port's name.
using SerialServer = Inbox<ClientJoined, FromClient, ClientLeft, ReadLine, ChangeLine>;

}  // namespace fieldmux::actors
