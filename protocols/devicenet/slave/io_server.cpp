#include "protocols/devicenet/slave/io_server.hpp"

#include "protocols/devicenet/identifiers.hpp"

namespace fieldmux::devicenet {

IoServer::IoServer(SlaveHost& host, const SlaveSettings& settings)
    : host_(host),
      mac_(settings.mac),
      connections_(settings, *this),
      acks_{.timeout_ms = settings.ack_timeout_ms} {}

void IoServer::inputs_changed() {
  if (producer_) {
    producer_->changed();
  }
}

cip::Status IoServer::set_outputs(const DataPoint& point, Bytes outputs) {
  const Connection& poll = connections_[ConnectionId::poll];
  const DataPoint* carried = poll.established() ? poll.consumed.point : nullptr;
  if (outputs.empty() || (carried != nullptr && carried->overlaps(point))) {
    return cip::Status::object_state_conflict;
  }
  if (!host_.set_outputs(point, outputs)) {
    return cip::Status::privilege_violation;
  }
  if (control_ == Control::nobody) {
    control_ = Control::explicit_set;
  }
  return cip::Status::success;
}

void IoServer::receive(const can::Frame& frame, TimePoint now) {
  const Connection& strobe = connections_[ConnectionId::strobe];
  if (frame.id == poll_command_id(mac_) && is_established(ConnectionId::poll)) {
    take_outputs(frame.payload(), now);
  } else if (frame.id == production_ack_id(mac_) && is_established(ConnectionId::production)) {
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
    reassembler_.emplace(host_, connection.consumed.bytes).expect_every(connection.packet_rate());
    announce_connection();
  } else if (id == ConnectionId::production) {
    const ProducerSettings production{.id = production_id(mac_),
                                      .bytes = connection.produced.bytes,
                                      .period = connection.packet_rate(),
                                      .on_change = connections_.has(choice::cos),
                                      .inhibit = std::chrono::milliseconds(connection.inhibit_ms),
                                      .acks = connections_.has(choice::no_acks) ? nullptr : &acks_};
    const auto source = [this, point = connection.produced.point](MutableBytes inputs) {
      return host_.read_point(*point, inputs);
    };
    producer_.emplace(host_, production, source, now);
  }
}

void IoServer::connection_ended(ConnectionId id, OutputEvent why) {
  if (id == ConnectionId::production && !connections_[id].established()) {
    producer_.reset();
  }
  if (id == ConnectionId::poll) {
    reassembler_->drop_partial();
  }
  if (loses_outputs(id, why)) {
    control_ = Control::nobody;
    host_.output_event(why);
  }
}

bool IoServer::loses_outputs(ConnectionId ended, OutputEvent why) const {
  if (control_ != Control::explicit_set) {
    return control_ != Control::nobody && ended == ConnectionId::poll;
  }
  if (ended != ConnectionId::explicit_messages && why == OutputEvent::timed_out) {
    return true;
  }
  // Outputs that were set explicitly last while some watchdog would notice the master's loss.
  return !connections_[ConnectionId::explicit_messages].established() &&
         std::ranges::all_of(ConnectionSet::ids,
                             [&](ConnectionId id) { return connections_[id].expires == never; });
}

bool IoServer::is_established(ConnectionId id) {
  if (!connections_[id].established()) {
    host_.discarded(BadInput::no_connection);
    return false;
  }
  return true;
}

void IoServer::take_outputs(Bytes payload, TimePoint now) {
  const std::optional<Bytes> message = reassembler_->receive(payload, now);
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
    reply(connection.produced);
  }
}

void IoServer::take_strobe(Bytes payload, TimePoint now) {
  if (!payload.empty() && payload.size() != strobe_bytes) {
    host_.discarded(BadInput::wrong_size);
    return;
  }
  connections_.consumed(ConnectionId::strobe, now);
  reply(connections_[ConnectionId::strobe].produced);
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
    host_.outputs_arrived(*connections_[ConnectionId::poll].consumed.point, outputs);
  } else if (control_ != Control::idle) {
    control_ = Control::idle;
    host_.output_event(OutputEvent::idle);
  }
}

void IoServer::announce_connection() {
  const bool unannounced = control_ == Control::nobody || control_ == Control::explicit_set;
  if (unannounced && connections_[ConnectionId::poll].consumed.bytes > 0) {
    control_ = Control::connected;
    host_.output_event(OutputEvent::established);
  }
}

/// Sends as much of the inputs as the flow carries, or an empty message when they are not valid.
void IoServer::reply(const Flow& flow) {
  inputs_.assign(flow.bytes > 0 ? flow.point->bytes() : 0, 0);
  const bool valid = flow.bytes > 0 && host_.read_point(*flow.point, inputs_);
  send_io(host_, can::CanId{flow.can_id}, Bytes(inputs_).first(valid ? flow.bytes : 0));
}

}  // namespace fieldmux::devicenet
