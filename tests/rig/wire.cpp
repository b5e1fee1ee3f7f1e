#include "tests/rig/wire.hpp"

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <utility>

namespace fieldmux::test {
namespace {

[[maybe_unused]] const bool ignores_broken_pipes = std::signal(SIGPIPE, SIG_IGN) != SIG_ERR;

ssize_t checked(ssize_t result, const char* call) {
  if (result < 0) {
    throw std::system_error(errno, std::generic_category(), call);
  }
  return result;
}

int new_socket() {
  return static_cast<int>(checked(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0), "socket"));
}

void enable(int socket, int level, int option) {
  const int on = 1;
  ::setsockopt(socket, level, option, &on, sizeof on);
}

struct Loopback {
  Loopback(const char* host, std::uint16_t port)
      : address{.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {::inet_addr(host)}} {}
  sockaddr* get() { return reinterpret_cast<sockaddr*>(&address); }

  sockaddr_in address;
  socklen_t size = sizeof address;
};

bool becomes_ready(int descriptor, short event, TimePoint deadline) {
  const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - Clock::now());
  pollfd entry{.fd = descriptor, .events = event};
  return ::poll(&entry, 1, std::max(0, static_cast<int>(left.count()))) == 1;
}

}  // namespace

Wire::Wire(Wire&& other) noexcept : descriptor_(-1) { *this = std::move(other); }

Wire& Wire::operator=(Wire&& other) noexcept {
  std::swap(descriptor_, other.descriptor_);
  std::swap(input_, other.input_);
  std::swap(closed_, other.closed_);
  return *this;
}

Wire::~Wire() { ::close(descriptor_); }

Wire Wire::connect(std::uint16_t port, const char* source) {
  Wire wire(new_socket());
  enable(wire.descriptor_, IPPROTO_TCP, TCP_NODELAY);
  enable(wire.descriptor_, IPPROTO_IP, IP_BIND_ADDRESS_NO_PORT);
  Loopback from(source, 0);
  Loopback to("127.0.0.1", port);
  checked(::bind(wire.descriptor_, from.get(), from.size), "bind");
  checked(::connect(wire.descriptor_, to.get(), to.size), "connect");
  return wire;
}

void Wire::send(Bytes data) const {
  while (!data.empty()) {
    if (!becomes_ready(descriptor_, POLLOUT, Clock::now() + patience)) {
      throw std::runtime_error("the peer takes no more data");
    }
    data = data.subspan(checked(::write(descriptor_, data.data(), data.size()), "write"));
  }
}

Buffer Wire::read(std::size_t count, Duration timeout) {
  const TimePoint deadline = Clock::now() + timeout;
  while (input_.size() < count && fill(deadline)) {
  }
  return take(count);
}

std::string Wire::read_through(std::string_view terminator, Duration timeout) {
  const TimePoint deadline = Clock::now() + timeout;
  while (text_of(input_).find(terminator) == std::string_view::npos && fill(deadline)) {
  }
  const std::size_t at = std::min(text_of(input_).find(terminator), input_.size());
  return std::string(text_of(take(at + terminator.size())));
}

Buffer Wire::read_some(Duration timeout) {
  if (input_.empty()) {
    fill(Clock::now() + timeout);
  }
  return take(input_.size());
}

bool Wire::closes() {
  const TimePoint deadline = Clock::now() + patience;
  while (fill(deadline) && Clock::now() < deadline) {
    input_.clear();
  }
  return closed_;
}

bool Wire::fill(TimePoint deadline) {
  if (closed_ || !becomes_ready(descriptor_, POLLIN, deadline)) {
    return false;
  }
  std::array<std::uint8_t, 4096> piece;
  const ssize_t size = ::read(descriptor_, piece.data(), piece.size());
  closed_ = size <= 0;
  Writer(input_).bytes(Bytes(piece).first(closed_ ? 0 : size));
  return !closed_;
}

Buffer Wire::take(std::size_t count) {
  const auto end = input_.begin() + static_cast<std::ptrdiff_t>(std::min(count, input_.size()));
  Buffer taken(input_.begin(), end);
  input_.erase(input_.begin(), end);
  return taken;
}

/// A bound socket that does not listen keeps the kernel from giving its port away, yet lets
/// another socket with SO_REUSEADDR listen there.
Port::Port() : socket_(new_socket()) {
  Loopback local("127.0.0.1", 0);
  checked(::bind(socket_.descriptor(), local.get(), local.size), "bind");
  enable(socket_.descriptor(), SOL_SOCKET, SO_REUSEADDR);
  ::getsockname(socket_.descriptor(), local.get(), &local.size);
  number_ = ntohs(local.address.sin_port);
}

void Port::listen() const { checked(::listen(socket_.descriptor(), SOMAXCONN), "listen"); }

std::optional<Wire> Port::accept(Duration timeout) const {
  if (!becomes_ready(socket_.descriptor(), POLLIN, Clock::now() + timeout)) {
    return std::nullopt;
  }
  Wire wire(::accept4(socket_.descriptor(), nullptr, nullptr, SOCK_CLOEXEC));
  enable(wire.descriptor(), IPPROTO_TCP, TCP_NODELAY);
  return wire;
}

}  // namespace fieldmux::test
