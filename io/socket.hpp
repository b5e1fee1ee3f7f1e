// The system calls that make and tune sockets. All sockets are non-blocking. Any thread.
#pragma once

#include <sys/socket.h>

#include "io/descriptor.hpp"
#include "protocols/core/address.hpp"
#include "protocols/core/time.hpp"

namespace fieldmux::io {

/// An address and port in the form that system calls take.
class SocketAddress {
 public:
  SocketAddress() = default;
  SocketAddress(const IpAddress& address, std::uint16_t port);

  IpAddress address() const;
  int family() const { return storage_.ss_family; }
  sockaddr* get() { return reinterpret_cast<sockaddr*>(&storage_); }
  socklen_t& size() { return size_; }

 private:
  sockaddr_storage storage_{};
  socklen_t size_ = sizeof storage_;
};

template <class Value>
bool set_option(int socket, int level, int name, const Value& value) {
  return ::setsockopt(socket, level, name, &value, sizeof value) == 0;
}

/// `type` is SOCK_STREAM or SOCK_DGRAM, and `local.host` is an IP address.
Result<Descriptor> bind_socket(const HostPort& local, int type);

Result<Descriptor> listen_on(const HostPort& local);

/// Turns off Nagle's delay, and has the kernel close the connection once the peer has not answered
/// for `keep_alive`, whether or not data is waiting. Zero leaves the kernel's own rules.
void tune_connection(int socket, Duration keep_alive);

/// Raises the process's limit on open files towards `wanted`, and returns the limit in force.
std::size_t raise_descriptor_limit(std::size_t wanted);

}  // namespace fieldmux::io
