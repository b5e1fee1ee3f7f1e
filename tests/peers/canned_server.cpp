// The least that any server could do for a read of 125 registers: one epoll loop, one canned reply.
// Usage: canned_server PORT
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/epoll.h>
#include <unistd.h>

#include <array>
#include <cstdint>
#include <string>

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
  const std::array<std::uint8_t, 259> reply{0, 1, 0, 0, 0, 253, 1, 4, 250};
  std::array<std::uint8_t, 260> request{};
  for (std::array<epoll_event, 128> events{};;) {
    const int ready = ::epoll_wait(poller, events.data(), events.size(), -1);
    for (int index = 0; index < ready; ++index) {
      const int socket = events[index].data.fd;
      if (socket == listener) {
        wanted.data.fd = ::accept(listener, nullptr, nullptr);
        ::epoll_ctl(poller, EPOLL_CTL_ADD, wanted.data.fd, &wanted);
      } else if (::recv(socket, request.data(), request.size(), 0) > 0) {
        ::send(socket, reply.data(), reply.size(), MSG_NOSIGNAL);
      } else {
        ::close(socket);
      }
    }
  }
}
