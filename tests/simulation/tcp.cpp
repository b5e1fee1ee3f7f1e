#include "tests/simulation/tcp.hpp"

#include <utility>

namespace fieldmux::simulation {
namespace {

constexpr Duration retransmission = 200ms;

}  // namespace

Socket::Pair Socket::connect(World& world, const Station& client, const Station& server) {
  Pair pair{std::make_shared<Socket>(world, client), std::make_shared<Socket>(world, server)};
  pair.first->peer_ = pair.second;
  pair.first->peers_station_ = &server;
  pair.second->peer_ = pair.first;
  pair.second->peers_station_ = &client;
  return pair;
}

void Socket::send(Bytes data) {
  if (!is_open()) {
    return;
  }
  if (data.size() > 1 && world_.random().one_in(8)) {
    const std::size_t first = 1 + world_.random().below(data.size() - 1);
    push(data.first(first));
    data = data.subspan(first);
  }
  push(data);
}

void Socket::close() {
  if (is_open()) {
    is_open_ = false;
    push({});
  }
}

void Socket::abort() {
  unsent_.clear();
  close();
}

void Socket::reset() {
  unsent_.clear();
  push({});
  hear_end();
}

void Socket::push(Bytes data) {
  unsent_.push_back({Buffer(data.begin(), data.end()), world_.now()});
  schedule();
}

void Socket::schedule() {
  if (unsent_.empty() || std::exchange(is_scheduled_, true)) {
    return;
  }
  const bool is_resent =
      !station_.is_reachable() || !peers_station_->is_reachable() || world_.strikes(Noise::corrupt);
  world_.after(is_resent ? retransmission : world_.random().between(50us, 250us),
               [self = shared_from_this()] { self->arrive(); });
}

void Socket::arrive() {
  is_scheduled_ = false;
  if (life_ != station_.life || unsent_.empty()) {
    return;
  }
  if (station_.is_reachable() && peers_station_->is_reachable()) {
    const std::shared_ptr<Socket> peer = peer_.lock();
    if (!peer || !peer->is_open()) {
      unsent_.clear();
      return hear_end();
    }
    const Segment segment = std::move(unsent_.front());
    unsent_.pop_front();
    if (segment.data.empty()) {
      peer->hear_end();
    } else {
      peer->received(segment.data, segment.sent);
    }
  }
  schedule();
}

void Socket::hear_end() {
  if (is_open()) {
    is_open_ = false;
    closed();
  }
}

}  // namespace fieldmux::simulation
