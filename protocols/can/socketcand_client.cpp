#include "protocols/can/socketcand_client.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "protocols/can/hex_text.hpp"
#include "protocols/can/socketcand_element.hpp"

namespace fieldmux::can {
namespace {

tl::expected<Frame, BadInput> parse_element(std::string_view element) {
  socketcand::Words words(element);
  const std::string_view kind = words.next();
  if (kind == "frame") {
    return socketcand::parse_frame(words);
  }
  if (kind != "error") {
    return tl::unexpected(BadInput::unknown_command);
  }
  // An error on the bus has a class in hex; an answer to a command has words.
  return tl::unexpected(parse_hex(words.next()) ? BadInput::error_frame : BadInput::error_reply);
}

/// The element in a form that is safe in a log.
std::string describe(const Piece& element) {
  if (!element) {
    return "something that is not an element";
  }
  std::string text = fmt::format("<{}>", *element);
  std::replace_if(
      text.begin(), text.end(), [](char letter) { return letter < ' ' || letter > '~'; }, '?');
  return text;
}

}  // namespace

void SocketcandClient::receive(Bytes input) {
  while (state_ != State::failed) {
    const auto element = elements_.next(input);
    if (!element) {
      return;
    }
    if (state_ != State::raw_mode) {
      shake_hands(*element);
    } else if (const auto frame = element->and_then(parse_element)) {
      host_.received(*frame);
    } else {
      host_.bad_input(frame.error());
    }
  }
}

bool SocketcandClient::encode(const Frame& frame, Buffer& out) const {
  if (frame.remote) {
    return false;
  }
  socketcand::append_send(frame, out);
  return true;
}

void SocketcandClient::shake_hands(const Piece& element) {
  const std::string_view expected = state_ == State::awaiting_greeting ? "hi" : "ok";
  if (socketcand::Words(element.value_or("")).next() != expected) {
    state_ = State::failed;
    host_.failed(fmt::format("opening socketcand bus {}: expected < {} >, got {}", bus_name_,
                             expected, describe(element)));
  } else if (state_ == State::awaiting_greeting) {
    state_ = State::opening_bus;
    host_.write(bytes_of(fmt::format("< open {} >", bus_name_)));
  } else if (state_ == State::opening_bus) {
    state_ = State::entering_raw_mode;
    host_.write(bytes_of("< rawmode >"));
  } else {
    state_ = State::raw_mode;
    host_.ready();
  }
}

}  // namespace fieldmux::can
