#include "protocols/enip/adapter/session.hpp"

#include <utility>

namespace fieldmux::enip {

Session::Session(SessionHost& host, Origin origin, Duration inactivity_timeout, TimePoint now)
    : host_(host), origin_(origin), inactivity_timeout_(inactivity_timeout), active_at_(now) {}

void Session::receive(Bytes data, TimePoint now) {
  if (!ending_ && !closed_) {
    framer_.append(data);
    drain(now);
  }
}

void Session::hang_up(TimePoint now) {
  if (!ending_ && !closed_) {
    ending_ = SessionEnd::hung_up;
    drain(now);
  }
}

void Session::answer(const SessionAnswer& answer, TimePoint now) {
  if (closed_ || waiting_ == 0) {
    return;
  }
  --waiting_;
  active_at_ = now;
  if (!answer.message.empty()) {
    host_.send(answer.message);
  }
  if (waiting_ == 0 && !held_reply_.empty()) {
    host_.send(std::exchange(held_reply_, {}));
  }
  drain(now);
}

void Session::advance(TimePoint now) {
  if (now >= deadline()) {
    close(waiting_ > 0 ? SessionEnd::unanswered : SessionEnd::inactive);
  }
}

TimePoint Session::deadline() const {
  const Duration timeout = waiting_ > 0 ? answer_timeout : inactivity_timeout_;
  return closed_ || timeout == Duration::zero() ? never : active_at_ + timeout;
}

void Session::drain(TimePoint now) {
  while (wants_input()) {
    const std::optional<Message> message = framer_.next();
    if (!message) {
      break;
    }
    active_at_ = now;
    if (message->too_long) {
      refuse(message->header, EncapsulationStatus::bad_length, BadInput::too_long);
      ending_ = SessionEnd::too_long;
    } else if (message->header.options != 0 ||
               message->header.status != EncapsulationStatus::success) {
      host_.discarded(BadInput::malformed);
    } else {
      take(*message);
    }
  }
  if (ending_ && waiting_ == 0) {
    close(*ending_);
  }
}

void Session::take(const Message& message) {
  switch (message.header.command) {
    case Command::nop:
      return;
    case Command::list_services:
    case Command::list_identity:
    case Command::list_interfaces:
      return submit(message.header, {});
    case Command::register_session:
      return register_session(message);
    case Command::unregister_session:
      ending_ = SessionEnd::unregistered;
      return;
    case Command::send_rr_data:
    case Command::send_unit_data:
      return take_request(message);
  }
  refuse(message.header, EncapsulationStatus::unknown_command, BadInput::unknown_command);
}

void Session::register_session(const Message& message) {
  Reader in(message.payload);
  const std::uint16_t version = in.u16le();
  const std::uint16_t flags = in.u16le();
  Buffer offer;
  Writer(offer).u16le(protocol_version).u16le(0);
  Header header = message.header;
  if (!in.finished()) {
    refuse(header, EncapsulationStatus::bad_length, BadInput::malformed);
  } else if (version != protocol_version || flags != 0) {
    refuse(header, EncapsulationStatus::bad_version, BadInput::malformed, offer);
  } else if (registered_) {
    refuse(header, EncapsulationStatus::unknown_command, BadInput::unknown_command, offer);
  } else {
    registered_ = true;
    header.session = origin_.session;
    reply(encode_message(header, offer));
  }
}

void Session::take_request(const Message& message) {
  const Header& header = message.header;
  if (!registered_ || header.session != origin_.session) {
    return refuse(header, EncapsulationStatus::bad_handle, BadInput::no_session);
  }
  std::optional<ExplicitPacket> packet = parse_explicit_packet(message.payload);
  if (!packet || packet->connected.has_value() != (header.command == Command::send_unit_data)) {
    return refuse(header, EncapsulationStatus::bad_data, BadInput::malformed);
  }
  submit(header, std::move(*packet));
}

void Session::submit(const Header& header, ExplicitPacket packet) {
  ++waiting_;
  host_.submit({origin_, header, std::move(packet)});
}

void Session::refuse(Header header, EncapsulationStatus status, BadInput kind, Bytes payload) {
  header.status = status;
  host_.discarded(kind);
  reply(encode_message(header, payload));
}

void Session::reply(Buffer message) {
  if (waiting_ == 0) {
    host_.send(message);
  } else {
    held_reply_ = std::move(message);
  }
}

void Session::close(SessionEnd why) {
  closed_ = true;
  host_.close(why);
}

}  // namespace fieldmux::enip
