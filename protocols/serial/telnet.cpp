#include "protocols/serial/telnet.hpp"

namespace fieldmux::serial {
namespace {

constexpr std::uint8_t end_body = 240;
constexpr std::uint8_t begin_body = 250;
constexpr std::uint8_t escape = 255;

}  // namespace

void append_telnet_data(Buffer& out, Bytes data) {
  for (const std::uint8_t byte : data) {
    out.insert(out.end(), byte == escape ? 2 : 1, byte);
  }
}

void append_negotiation(Buffer& out, Verb verb, std::uint8_t option) {
  Writer(out).u8(escape).u8(static_cast<std::uint8_t>(verb)).u8(option);
}

void append_subnegotiation(Buffer& out, Bytes body) {
  Writer(out).u8(escape).u8(begin_body);
  append_telnet_data(out, body);
  Writer(out).u8(escape).u8(end_body);
}

void TelnetDecoder::receive(Bytes stream, Listener& listener) {
  for (const std::uint8_t byte : stream) {
    switch (state_) {
      case State::data:
        if (byte == escape) {
          state_ = State::command;
        } else {
          data_.push_back(byte);
        }
        break;
      case State::command:
        take_command(byte, listener);
        break;
      case State::option:
        state_ = State::data;
        listener.negotiation(verb_, byte);
        break;
      case State::body:
        if (byte == escape) {
          state_ = State::body_command;
        } else {
          extend_body(byte);
        }
        break;
      case State::body_command:
        take_body_command(byte, listener);
        break;
    }
  }
  flush(listener);
}

void TelnetDecoder::take_command(std::uint8_t byte, Listener& listener) {
  state_ = State::data;
  if (byte == escape) {
    data_.push_back(byte);
    return;
  }
  flush(listener);
  // The commands between the two brackets are for terminals, or keep a connection alive.
  if (byte > begin_body) {
    verb_ = Verb{byte};
    state_ = State::option;
  } else if (byte == begin_body) {
    body_.clear();
    state_ = State::body;
  } else if (byte <= end_body) {
    listener.malformed();
  }
}

void TelnetDecoder::take_body_command(std::uint8_t byte, Listener& listener) {
  if (byte == escape) {
    extend_body(byte);
    state_ = State::body;
  } else if (byte != end_body) {
    listener.malformed();
    take_command(byte, listener);
  } else if (body_.size() > max_subnegotiation_bytes) {
    state_ = State::data;
    listener.malformed();
  } else {
    state_ = State::data;
    listener.subnegotiation(body_);
  }
}

void TelnetDecoder::extend_body(std::uint8_t byte) {
  if (body_.size() <= max_subnegotiation_bytes) {
    body_.push_back(byte);
  }
}

void TelnetDecoder::flush(Listener& listener) {
  if (!data_.empty()) {
    listener.data(data_);
    data_.clear();
  }
}

}  // namespace fieldmux::serial
