#include "protocols/can/socketcand_server.hpp"

#include <fmt/format.h>

namespace fieldmux::can {

void SocketcandServer::start() { reply("hi"); }

void SocketcandServer::receive(Bytes input, TimePoint now) {
  while (state_ != State::closed) {
    const auto element = elements_.next(input);
    if (!element) {
      return;
    }
    if (element->has_value()) {
      handle(socketcand::Words(element->value()), now);
    } else {
      reject(element->error());
    }
  }
}

bool SocketcandServer::encode(const Frame& frame, Timestamp time, Buffer& out) const {
  if (state_ != State::raw_mode || frame.remote) {
    return false;
  }
  socketcand::append_frame(frame, time, out);
  return true;
}

void SocketcandServer::handle(socketcand::Words words, TimePoint now) {
  const std::string_view command = words.next();
  if (command == "send") {
    send(words);
  } else if (command == "open") {
    open(words);
  } else if (command == "rawmode" && words.finished()) {
    enter_raw_mode(now);
  } else if (command == "echo" && words.finished()) {
    reply("echo");
  } else {
    reject(BadInput::unknown_command);
  }
}

void SocketcandServer::open(socketcand::Words words) {
  const std::string_view name = words.next();
  if (state_ != State::greeted) {
    reject(BadInput::out_of_turn);
  } else if (name.empty() || !words.finished()) {
    reject(BadInput::malformed);
  } else if (!bus_name_.empty() && name != bus_name_) {
    reject(BadInput::wrong_bus);
    state_ = State::closed;
    host_.close();
  } else {
    reply("ok");
    state_ = State::bus_open;
  }
}

void SocketcandServer::enter_raw_mode(TimePoint now) {
  if (state_ == State::greeted) {
    reject(BadInput::out_of_turn);
    return;
  }
  reply("ok");
  state_ = State::raw_mode;
  frames_from_ = std::min(frames_from_, now + pause_after_handshake);
}

void SocketcandServer::send(socketcand::Words words) {
  const auto frame = socketcand::parse_send(words);
  if (!frame) {
    reject(frame.error());
  } else if (state_ == State::greeted) {
    reject(BadInput::out_of_turn);
  } else {
    host_.send_to_bus(*frame);
  }
}

void SocketcandServer::reject(BadInput kind) {
  host_.bad_input(kind);
  reply(fmt::format("error {}", name_of(kind)));
}

void SocketcandServer::reply(std::string_view content) {
  // Clients compare the handshake byte for byte. After it, a reply has a frame's leading space.
  host_.reply(bytes_of(fmt::format("{}< {} >", state_ == State::raw_mode ? " " : "", content)));
}

}  // namespace fieldmux::can
