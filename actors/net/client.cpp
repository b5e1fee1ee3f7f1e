#include "actors/net/client.hpp"

#include "actors/plant/tap.hpp"

namespace fieldmux::actors {

Client::Client(Context& context, Accepted accepted, Tap* tap)
    : context_(context),
      peer_(accepted.peer),
      listener_(std::move(accepted.listener)),
      tap_(tap),
      socket_(accepted.socket.get()),
      stream_(context, std::move(accepted.socket), *this),
      idle_(context, [this] { check_idle(); }) {
  if (listener_->settings.idle_timeout > 0s) {
    idle_.set_after(listener_->settings.idle_timeout);
  }
}

TimePoint Client::transmit(Bytes data) {
  if (tap_ != nullptr && !disconnected_) {
    tap_->stream(trace::Direction::out, data, socket_);
  }
  if (!disconnected_ && !stream_.send(data)) {
    disconnect(Disconnect::stalled, "it does not read what is sent to it");
  }
  return last_activity_ = Clock::now();
}

void Client::disconnect(Disconnect reason, std::string_view words) {
  if (std::exchange(disconnected_, true)) {
    return;
  }
  listener_->disconnects[static_cast<std::size_t>(reason)]->add();
  if (reason == Disconnect::peer) {
    context_.log().debug("{} has gone: {}", peer_.text(), words);
  } else {
    context_.log().warning("closed the connection from {}: {}", peer_.text(), words);
  }
  context_.quit();
}

void Client::received(Bytes data) {
  if (tap_ != nullptr) {
    tap_->stream(trace::Direction::in, data, socket_);
  }
  last_activity_ = Clock::now();
  take(data, last_activity_);
}

void Client::closed(std::string_view cause) { disconnect(Disconnect::peer, cause); }

void Client::check_idle() {
  const TimePoint now = Clock::now();
  const TimePoint due = (awaits_answer() ? now : last_activity_) + listener_->settings.idle_timeout;
  if (now < due) {
    idle_.set(due);
  } else {
    disconnect(Disconnect::idle, "idle_timeout has passed");
  }
}

}  // namespace fieldmux::actors
