#include "io/socket.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/resource.h>

#include <cstring>

namespace fieldmux::io {

SocketAddress::SocketAddress(const IpAddress& address, std::uint16_t port) {
  if (address.is_v4()) {
    sockaddr_in v4{.sin_family = AF_INET, .sin_port = htons(port)};
    std::memcpy(&v4.sin_addr, &address.bytes[12], sizeof v4.sin_addr);
    std::memcpy(&storage_, &v4, size_ = sizeof v4);
  } else {
    sockaddr_in6 v6{.sin6_family = AF_INET6, .sin6_port = htons(port)};
    std::memcpy(&v6.sin6_addr, address.bytes.data(), sizeof v6.sin6_addr);
    std::memcpy(&storage_, &v6, size_ = sizeof v6);
  }
}

IpAddress SocketAddress::address() const {
  if (family() == AF_INET) {
    std::array<std::uint8_t, 4> v4{};
    std::memcpy(v4.data(), &reinterpret_cast<const sockaddr_in&>(storage_).sin_addr, v4.size());
    return IpAddress::from_v4(v4);
  }
  IpAddress v6;
  std::memcpy(v6.bytes.data(), &reinterpret_cast<const sockaddr_in6&>(storage_).sin6_addr, 16);
  return v6;
}

Result<Descriptor> bind_socket(const HostPort& local, int type) {
  const std::string what = "cannot listen on " + local.text();
  SocketAddress address(IpAddress::parse(local.host).value(), local.port);
  Descriptor socket(::socket(address.family(), type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!socket) {
    return system_failure(what);
  }
  if (type == SOCK_STREAM) {
    set_option(socket.get(), SOL_SOCKET, SO_REUSEADDR, 1);
  } else {
    // The kernel notes where a datagram arrived only if this is set by then.
    set_option(socket.get(), IPPROTO_IP, IP_PKTINFO, 1);
  }
  if (::bind(socket.get(), address.get(), address.size()) == 0) {
    return socket;
  }
  if (errno == EACCES) {
    return tl::unexpected(what + ": a port below 1024 needs root or CAP_NET_BIND_SERVICE");
  }
  return system_failure(what);
}

Result<Descriptor> listen_on(const HostPort& local) {
  auto socket = bind_socket(local, SOCK_STREAM);
  if (socket && ::listen(socket->get(), SOMAXCONN) != 0) {
    return system_failure("cannot listen on " + local.text());
  }
  return socket;
}

void tune_connection(int socket, Duration keep_alive) {
  set_option(socket, IPPROTO_TCP, TCP_NODELAY, 1);
  if (keep_alive == Duration::zero()) {
    return;
  }
  const int seconds = static_cast<int>(std::chrono::ceil<std::chrono::seconds>(keep_alive).count());
  set_option(socket, SOL_SOCKET, SO_KEEPALIVE, 1);
  set_option(socket, IPPROTO_TCP, TCP_KEEPIDLE, std::max(1, seconds / 2));
  set_option(socket, IPPROTO_TCP, TCP_KEEPINTVL, std::max(1, seconds / 10));
  set_option(socket, IPPROTO_TCP, TCP_USER_TIMEOUT, seconds * 1000);
}

std::size_t raise_descriptor_limit(std::size_t wanted) {
  rlimit limit{};
  ::getrlimit(RLIMIT_NOFILE, &limit);
  if (limit.rlim_cur < wanted) {
    limit.rlim_cur = std::min<rlim_t>(wanted, limit.rlim_max);
    ::setrlimit(RLIMIT_NOFILE, &limit);
    ::getrlimit(RLIMIT_NOFILE, &limit);
  }
  return limit.rlim_cur;
}

}  // namespace fieldmux::io
