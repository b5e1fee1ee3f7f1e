// A UDP socket that its owner reads itself. See io/loop.hpp for the rules of ownership.
#pragma once

#include <optional>

#include "io/watch.hpp"
#include "protocols/core/address.hpp"
#include "protocols/core/bytes.hpp"

namespace fieldmux::io {

struct UdpPeer {
  IpAddress address;
  std::uint16_t port = 0;

  bool operator==(const UdpPeer&) const = default;
};

struct Datagram {
  /// Valid until the socket's next `receive`.
  Bytes data;
  UdpPeer from;
  /// The rest is known for IPv4 only. The address that it was sent to, which may be a group.
  IpAddress to;
  /// The host's own address to answer from. It differs from `to` for a broadcast.
  IpAddress local;
  int interface_index = 0;
};

/// For IPv4 only.
struct SendOptions {
  /// One of the host's addresses. It also chooses the interface for a multicast.
  std::optional<IpAddress> from;
  std::uint8_t dscp = 0;
};

class UdpSocket {
 public:
  /// `socket` is from `bind_socket` or from a function below. `readable` is called again and again
  /// while datagrams wait; it should take a bounded number, so that a flood cannot hold the loop.
  UdpSocket(Owner& owner, Descriptor socket, std::function<void()> readable);

  /// Nothing when none waits. What overflows the kernel's buffer is dropped there.
  std::optional<Datagram> receive();
  /// Nothing is buffered: a datagram that the kernel has no room for is an error.
  Result<void> send(const UdpPeer& to, Bytes data, const SendOptions& options = {});

  int descriptor() const { return watch_.descriptor(); }

 private:
  Watch watch_;
  Buffer input_;
};

/// Binds an IPv4 broadcast or multicast address, which other sockets and programs may bind too.
Result<Descriptor> bind_shared(const UdpPeer& local);

/// Keeps the interface that has the address `local` in an IPv4 group, until the socket is closed.
Result<void> join_group(int socket, const IpAddress& group, const IpAddress& local);

}  // namespace fieldmux::io
