#include "protocols/devicenet/slave/io_server.hpp"

#include "protocols/devicenet/identifiers.hpp"

namespace fieldmux::devicenet {

IoServer::IoServer(SlaveHost& host, const SlaveSettings& settings)
    : host_(host),
      settings_(settings),
      connections_(settings, *this),
      reassembler_(host, settings.output.bytes) {}

void IoServer::inputs_changed() {
  if (producer_) {
    producer_->changed();
  }
}

cip::Status IoServer::set_outputs(Bytes outputs) {
  if (outputs.empty() || connections_[ConnectionId::poll].established()) {
    return cip::Status::object_state_conflict;
  }
  if (!host_.set_outputs(settings_.output.instance, outputs)) {
    return cip::Status::privilege_violation;
  }
  control_ = Control::explicit_set;
  return cip::Status::success;
}

void IoServer::receive(const can::Frame& frame, TimePoint now) {
  const Connection& strobe = connections_[ConnectionId::strobe];
  if (frame.id == poll_command_id(settings_.mac) && is_established(ConnectionId::poll)) {
    take_outputs(frame.payload(), now);
  } else if (frame.id == production_ack_id(settings_.mac) &&
             is_established(ConnectionId::production)) {
    take_ack(now);
  } else if (strobe.established() && frame.id == can::CanId{strobe.consumed.can_id}) {
    take_strobe(frame.payload(), now);
  }
}

void IoServer::advance(TimePoint now) {
  connections_.advance(now);
  if (producer_) {
    producer_->advance(now);
  }
}

TimePoint IoServer::deadline() const {
  return std::min(connections_.deadline(), producer_ ? producer_->deadline() : never);
}

void IoServer::connection_timed(ConnectionId id, TimePoint now) {
  const Connection& connection = connections_[id];
  if (id == ConnectionId::poll) {
    reassembler_.expect_every(connection.packet_rate());
    announce_connection();
  } else if (id == ConnectionId::production) {
    const ProducerSettings production{.id = production_id(settings_.mac),
                                      .bytes = connection.produced.bytes,
                                      .period = connection.packet_rate(),
                                      .on_change = connections_.has(choice::cos),
                                      .inhibit = std::chrono::milliseconds(connection.inhibit_ms),
                                      .acks = connections_.has(choice::no_acks) ? nullptr : &acks_};
    const auto source = [this](MutableBytes inputs) {
      return host_.read_assembly(settings_.input.instance, inputs);
    };
    producer_.emplace(host_, production, source, now);
  }
}

void IoServer::connection_ended(ConnectionId id, OutputEvent why) {
  if (id == ConnectionId::production && !connections_[id].established()) {
    producer_.reset();
  }
  if (id == ConnectionId::poll) {
    reassembler_.drop_partial();
  }
  const ConnectionId controller =
      control_ == Control::explicit_set ? ConnectionId::explicit_messages : ConnectionId::poll;
  if (control_ != Control::nobody && id == controller) {
    control_ = Control::nobody;
    host_.output_event(why);
  }
}

bool IoServer::is_established(ConnectionId id) {
  if (!connections_[id].established()) {
    host_.discarded(BadInput::no_connection);
    return false;
  }
  return true;
}

void IoServer::take_outputs(Bytes payload, TimePoint now) {
  const std::optional<Bytes> message = reassembler_.receive(payload, now);
  if (!message) {
    return;
  }
  const Connection& connection = connections_[ConnectionId::poll];
  if (!message->empty() && message->size() != connection.consumed.bytes) {
    host_.discarded(BadInput::wrong_size);
    return;
  }
  connections_.consumed(ConnectionId::poll, now);
  if (connection.consumed.bytes > 0) {
    apply(*message);
  }
  if (connection.produced.can_id != Flow::no_id) {
    reply(poll_response_id(settings_.mac), connection.produced.bytes);
  }
}

void IoServer::take_strobe(Bytes payload, TimePoint now) {
  if (!payload.empty() && payload.size() != strobe_bytes) {
    host_.discarded(BadInput::wrong_size);
    return;
  }
  connections_.consumed(ConnectionId::strobe, now);
  reply(strobe_response_id(settings_.mac), connections_[ConnectionId::strobe].produced.bytes);
}

void IoServer::take_ack(TimePoint now) {
  connections_.consumed(ConnectionId::production, now);
  if (producer_) {
    producer_->acknowledged();
  }
}

void IoServer::apply(Bytes outputs) {
  // A connection that resets itself after a timeout comes back with no new packet rate.
  announce_connection();
  if (!outputs.empty()) {
    control_ = Control::running;
    host_.outputs_arrived(settings_.output.instance, outputs);
  } else if (control_ != Control::idle) {
    control_ = Control::idle;
    host_.output_event(OutputEvent::idle);
  }
}

void IoServer::announce_connection() {
  const bool unannounced = control_ == Control::nobody || control_ == Control::explicit_set;
  if (unannounced && settings_.output.bytes > 0) {
    control_ = Control::connected;
    host_.output_event(OutputEvent::established);
  }
}

/// Sends the first `bytes` of the inputs, or an empty message when they are not valid.
void IoServer::reply(can::CanId id, std::size_t bytes) {
  inputs_.assign(settings_.input.bytes, 0);
  const bool valid = bytes > 0 && host_.read_assembly(settings_.input.instance, inputs_);
  send_io(host_, id, Bytes(inputs_).first(valid ? bytes : 0));
}

}  // namespace fieldmux::devicenet
