#include "protocols/enip/scanner/target.hpp"

#include <fmt/core.h>

namespace fieldmux::enip {

using Kind = TargetFault::Kind;

Target::Target(TargetHost& host, Originator originator, TargetSettings settings)
    : host_(host),
      originator_(originator),
      settings_(std::move(settings)),
      backoff_(settings_.first_retry, settings_.longest_retry) {}

void Target::start(TimePoint now) {
  if (state_ == TargetState::stopped) {
    backoff_.reset();
    proceed(now);
  }
}

void Target::stop(TimePoint now) {
  if (state_ == TargetState::stopped || stop_by_ != never) {
    return;
  }
  stop_by_ = now + stop_timeout;
  end_io();
  // A step that is under way leads to `proceed` when it ends.
  if (!held_ || !linked_ || state_ == TargetState::running) {
    proceed(now);
  }
}

/// Takes the next step, when there is no I/O and nothing to wait for.
void Target::proceed(TimePoint now) {
  if (!held_ && stop_by_ != never) {
    finish_stop();
  } else if (!held_ && !outputs_can_be_sent()) {
    hang_up();
    enter(TargetState::waiting_for_outputs, now + idle_outputs_poll);
  } else if (!session_) {
    linked_ = true;
    enter(TargetState::connecting, now + settings_.reply_timeout);
    host_.connect();
  } else if (held_) {
    const ExplicitPacket packet{encode_forward_close(*held_, connection_path(settings_))};
    request(TargetState::closing, Command::send_rr_data, encode_explicit_packet(packet), now);
  } else {
    const ConnectionId id = host_.new_connection_id();
    held_ = Triad{static_cast<std::uint16_t>(id), originator_.vendor, originator_.serial};
    request(TargetState::opening, Command::send_rr_data,
            encode_explicit_packet(open_request(settings_, originator_, *held_, id)), now);
  }
}

bool Target::outputs_can_be_sent() {
  if (!settings_.output || settings_.output->run_idle_header || settings_.output->bytes == 0) {
    return true;
  }
  Buffer outputs(settings_.output->bytes);
  return host_.pull(outputs);
}

void Target::request(TargetState state, Command command, Bytes payload, TimePoint now) {
  asked_ = {command, session_.value_or(SessionHandle{}), {}, asked_.context + 1};
  enter(state, now + settings_.reply_timeout);
  host_.send(encode_message(asked_, payload));
}

void Target::connected(Ipv4 peer, TimePoint now) {
  if (state_ == TargetState::connecting) {
    peer_ = peer;
    Buffer version;
    Writer(version).u16le(protocol_version).u16le(0);
    request(TargetState::registering, Command::register_session, version, now);
  }
}

void Target::disconnected(std::string_view why, TimePoint now) {
  if (!linked_) {
    return;
  }
  linked_ = false;
  session_.reset();
  framer_.clear();
  if (state_ != TargetState::running) {
    fail({Kind::unreachable, std::string(why)}, now);
  }
}

void Target::receive(Bytes data, TimePoint now) {
  if (!linked_) {
    return;
  }
  framer_.append(data);
  while (const std::optional<Message> message = framer_.next()) {
    if (!message->too_long) {
      take(*message, now);
      continue;
    }
    host_.discarded(BadInput::too_long);
    hang_up();
    if (state_ != TargetState::running) {
      fail({Kind::bad_reply, "the device sent a message that is too long"}, now);
    }
  }
}

void Target::take(const Message& message, TimePoint now) {
  const Header& header = message.header;
  const bool registering = state_ == TargetState::registering;
  const bool asking = state_ == TargetState::opening || state_ == TargetState::closing;
  if (header.command != asked_.command ||
      !(registering || (asking && header.context == asked_.context))) {
    host_.discarded(BadInput::unexpected_reply);
  } else if (header.status != EncapsulationStatus::success) {
    fail({Kind::refused, fmt::format("the device refused {} (encapsulation status 0x{:02X})",
                                     registering ? "a session" : "a request",
                                     static_cast<std::uint32_t>(header.status))},
         now);
  } else if (registering) {
    session_ = header.session;
    proceed(now);
  } else if (state_ == TargetState::closing) {
    // A refusal most often means that it has timed out already, and asking again would not help.
    held_.reset();
    proceed(now);
  } else {
    take_open_reply(message, now);
  }
}

void Target::take_open_reply(const Message& message, TimePoint now) {
  const std::optional<ExplicitPacket> packet = parse_explicit_packet(message.payload);
  const auto reply = packet ? cip::parse_reply(packet->message) : std::nullopt;
  if (!reply) {
    host_.discarded(BadInput::malformed);
    return fail({Kind::bad_reply, "the reply to Forward_Open is malformed"}, now);
  }
  if (!reply->ok()) {
    held_.reset();
    TargetFault fault{Kind::refused, describe_refusal(settings_, *reply)};
    if (!reply->extended.empty()) {
      fault.extended_status = reply->extended[0];
    }
    return fail(fault, now);
  }
  if (stop_by_ != never) {
    return proceed(now);
  }
  const auto agreement = read_grant(settings_, *held_, *reply, *packet, peer_);
  if (!agreement) {
    return fail({Kind::bad_reply, agreement.error()}, now);
  }
  if (!host_.listen(agreement->inputs.id, peer_, agreement->group)) {
    return fail({Kind::no_room, "the UDP socket cannot take this connection's inputs"}, now);
  }
  io_.emplace(host_, agreement->outputs, agreement->inputs, now);
  enter(TargetState::running, now + keep_alive_interval);
}

void Target::receive(Ipv4 from, const IoPacket& packet, TimePoint now) {
  if (!io_) {
    return host_.discarded(BadInput::no_connection);
  }
  io_->receive(from, packet, now);
  if (io_->has_heard()) {
    backoff_.reset();
  }
}

void Target::advance(TimePoint now) {
  if (now >= stop_by_) {
    return finish_stop();
  }
  if (io_) {
    advance_io(now);
  }
  if (now >= due_) {
    step_due(now);
  }
}

TimePoint Target::deadline() const {
  return std::min({due_, stop_by_, io_ ? io_->deadline() : never});
}

void Target::advance_io(TimePoint now) {
  io_->advance(now);
  if (io_->timed_out()) {
    fail({Kind::timed_out,
          io_->has_heard() ? "the inputs stopped coming"
                           : "the connection opened, but no inputs of the right size came by UDP"},
         now);
  } else if (io_->starved()) {
    end_io();
    proceed(now);
  }
}

void Target::step_due(TimePoint now) {
  switch (state_) {
    case TargetState::running:
      due_ = now + keep_alive_interval;
      if (session_) {
        host_.send(encode_message({Command::nop, *session_}));
      }
      return;
    case TargetState::connecting:
      return fail({Kind::unreachable, "the TCP connection timed out"}, now);
    case TargetState::registering:
      return fail({Kind::no_reply, "no reply to RegisterSession"}, now);
    case TargetState::opening:
      return fail({Kind::no_reply, "no reply to Forward_Open"}, now);
    case TargetState::closing:
      return fail({Kind::no_reply, "no reply to Forward_Close"}, now);
    default:
      return proceed(now);
  }
}

void Target::fail(const TargetFault& fault, TimePoint now) {
  // A device that cannot cope with a close must still get an open in the end.
  if (state_ == TargetState::closing) {
    held_.reset();
  }
  end_io();
  hang_up();
  host_.failed(fault);
  if (stop_by_ != never) {
    finish_stop();
  } else {
    enter(TargetState::waiting, now + backoff_.next());
  }
}

void Target::end_io() {
  if (!io_) {
    return;
  }
  if (io_->peer_running()) {
    host_.invalidate();
  }
  io_.reset();
  host_.stop_listening();
}

void Target::hang_up() {
  if (session_) {
    host_.send(encode_message({Command::unregister_session, *session_}));
    session_.reset();
  }
  if (linked_) {
    linked_ = false;
    host_.disconnect();
  }
  framer_.clear();
}

void Target::finish_stop() {
  hang_up();
  stop_by_ = never;
  enter(TargetState::stopped, never);
}

void Target::enter(TargetState state, TimePoint due) {
  due_ = due;
  if (state != state_) {
    state_ = state;
    host_.entered(state);
  }
}

}  // namespace fieldmux::enip
