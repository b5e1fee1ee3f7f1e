// What a `serial_server`'s port and its clients say to each other.
#pragma once

#include "actors/runtime/inbox.hpp"
#include "protocols/core/bytes.hpp"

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

using SerialServer = Inbox<ClientJoined, FromClient, ClientLeft>;

}  // namespace fieldmux::actors
