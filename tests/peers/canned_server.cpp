// The least that any server could do for a read of 125 registers: one epoll loop, one canned reply.
// Usage: canned_server PORT
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/epoll.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <string>

namespace {

constexpr std::size_t request_bytes = 12;
constexpr std::size_t most_requests = 64;
using Reply = std::array<std::uint8_t, 259>;

/// Only the transaction numbers change. It relies on requests arriving whole, as on loopback.
void serve(int socket, std::array<Reply, most_requests>& replies) {
  std::array<std::uint8_t, most_requests * request_bytes> requests;
  const ssize_t size = ::recv(socket, requests.data(), requests.size(), 0);
  if (size <= 0) {
    ::close(socket);
    return;
  }
  const std::size_t count = size / request_bytes;
  for (std::size_t index = 0; index < count; ++index) {
    std::copy_n(&requests[index * request_bytes], 2, replies[index].begin());
  }
  ::send(socket, replies.data(), count * sizeof(Reply), MSG_NOSIGNAL);
}

}  // namespace

int main(int count, char** arguments) {
  const int on = 1;
  const int listener = ::socket(AF_INET, SOCK_STREAM, 0);
  ::setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
  ::setsockopt(listener, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  const auto port = static_cast<std::uint16_t>(count == 2 ? std::stoi(arguments[1]) : 0);
  sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
  if (::bind(listener, reinterpret_cast<sockaddr*>(&address), sizeof address) != 0 ||
      ::listen(listener, SOMAXCONN) != 0) {
    return 1;
  }
  const int poller = ::epoll_create1(0);
  epoll_event wanted{.events = EPOLLIN, .data = {.fd = listener}};
  ::epoll_ctl(poller, EPOLL_CTL_ADD, listener, &wanted);
  std::array<Reply, most_requests> replies{};
  replies.fill({0, 0, 0, 0, 0, 253, 1, 4, 250});
  for (std::array<epoll_event, 128> events{};;) {
    const int ready = ::epoll_wait(poller, events.data(), events.size(), -1);
    for (int index = 0; index < ready; ++index) {
      const int socket = events[index].data.fd;
      if (socket == listener) {
        wanted.data.fd = ::accept(listener, nullptr, nullptr);
        ::epoll_ctl(poller, EPOLL_CTL_ADD, wanted.data.fd, &wanted);
      } else {
        serve(socket, replies);
      }
    }
  }
}
