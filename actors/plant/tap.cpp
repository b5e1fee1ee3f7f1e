#include "actors/plant/tap.hpp"

#include <netinet/in.h>

#include "io/socket.hpp"

namespace fieldmux::actors {
namespace {

trace::Socket end_of(int socket, decltype(::getsockname)* ask) {
  io::SocketAddress end;
  if (ask(socket, end.get(), &end.size()) != 0) {
    return {};
  }
  // Both families have the port in the same place.
  return {end.address(), ntohs(reinterpret_cast<const sockaddr_in*>(end.get())->sin_port)};
}

}  // namespace

void Tap::datagram(trace::Direction direction, Bytes data, trace::Socket own, trace::Socket peer) {
  if (has_room(data.size())) {
    put({Clock::now(), direction, {trace::Ends::Transport::udp, own, peer}}, data);
  }
}

bool Tap::take(trace::Piece& piece) {
  const bool taken = queue_.pop(piece);
  if (taken) {
    bytes_.add(-static_cast<double>(piece.data.size()));
  }
  return taken;
}

trace::Ends Tap::ends_of(int socket) {
  if (socket < 0) {
    return {};
  }
  return {trace::Ends::Transport::tcp, end_of(socket, ::getsockname),
          end_of(socket, ::getpeername)};
}

bool Tap::has_room(std::size_t bytes) {
  // Threads that ask at one moment may each pass the limit in bytes by their own piece.
  if (queue_.size() < queue_pieces &&
      static_cast<std::size_t>(std::max(bytes_.value(), 0.0)) + bytes <= queue_bytes) {
    return true;
  }
  dropped_.add();
  return false;
}

void Tap::put(trace::Piece piece, Bytes data) {
  piece.data.assign(data.begin(), data.end());
  piece.dropped_before = dropped();
  if (queue_.push(std::move(piece))) {
    bytes_.add(static_cast<double>(data.size()));
  } else {
    dropped_.add();
  }
}

}  // namespace fieldmux::actors
