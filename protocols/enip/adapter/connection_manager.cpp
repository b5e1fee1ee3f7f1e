#include "protocols/enip/adapter/connection_manager.hpp"

#include "protocols/cip/message_router.hpp"
#include "protocols/cip/router_message.hpp"

namespace fieldmux::enip {

ExplicitPacket ConnectionManager::forward_open(const cip::Request& request,
                                               const SessionRequest& carrier, TimePoint now) {
  const std::optional<ForwardOpen> open = parse_forward_open(request);
  if (!open) {
    host_.discarded(BadInput::malformed);
    return {cip::encode_reply({request.service, cip::Status::path_size_invalid})};
  }
  const auto granted = grant(*open, carrier, now);
  if (!granted) {
    const Refusal& refusal = granted.error();
    host_.refused(carrier.origin.peer, refusal);
    std::vector<std::uint16_t> words = refusal.more;
    words.insert(words.begin(), static_cast<std::uint16_t>(refusal.status));
    return {cip::encode_reply({request.service, cip::Status::connection_failure, std::move(words),
                               encode_triad_reply(open->triad)})};
  }
  ExplicitPacket packet{cip::encode_reply(
      {request.service, cip::Status::success, {}, encode_opened(granted->opened)})};
  packet.to_originator = granted->group;
  if (open->transport_class == 1 && settings_.udp_io_port != io_port) {
    packet.to_target = SocketAddress{Ipv4{}, settings_.udp_io_port};
  }
  return packet;
}

tl::expected<Grant, Refusal> ConnectionManager::grant(const ForwardOpen& open,
                                                      const SessionRequest& carrier,
                                                      TimePoint now) {
  if (io_.find(open.triad) != nullptr || find_message(open.triad) != messages_.end()) {
    return tl::make_unexpected(Refusal{ExtendedStatus::duplicate_open});
  }
  const auto admission = admit(open, settings_);
  if (!admission) {
    return tl::make_unexpected(admission.error());
  }
  if (admission->kind == ConnectionKind::exclusive_owner && settings_.read_only) {
    host_.forbidden();
    return tl::make_unexpected(
        Refusal{ExtendedStatus::bad_output_path, "the adapter is read_only, and takes no owner"});
  }
  if (admission->kind != ConnectionKind::message) {
    return io_.open(open, *admission, carrier);
  }
  if (messages_.size() >= settings_.max_message_connections) {
    return tl::make_unexpected(Refusal{ExtendedStatus::out_of_connections});
  }
  const ConnectionId id = host_.new_connection_id();
  const Duration timeout = connection_timeout(open.to_target.rpi, open.timeout_multiplier);
  messages_[id] = {.triad = open.triad,
                   .origin = carrier.origin,
                   .reply_id = open.to_originator.id,
                   .max_reply_bytes = open.to_originator.bytes - sizeof(Connected::count),
                   .timeout = timeout,
                   .expire_at = now + std::max(timeout, first_packet_timeout)};
  return Grant{{id, open.to_originator.id, open.triad, open.to_target.rpi, open.to_originator.rpi}};
}

ExplicitPacket ConnectionManager::forward_close(const cip::Request& request, Ipv4 peer) {
  const std::optional<Triad> triad = parse_forward_close(request.data);
  if (!triad) {
    host_.discarded(BadInput::malformed);
    return {cip::encode_reply({request.service, cip::Status::not_enough_data})};
  }
  cip::Reply reply{request.service, cip::Status::success, {}, encode_triad_reply(*triad)};
  const IoTable::Entry* entry = io_.find(*triad);
  const auto message = find_message(*triad);
  if (entry == nullptr && message == messages_.end()) {
    reply.status = cip::Status::connection_failure;
    reply.extended = {static_cast<std::uint16_t>(ExtendedStatus::connection_not_found)};
  } else if (peer != (entry != nullptr ? entry->peer : message->second.origin.peer)) {
    reply.status = cip::Status::privilege_violation;
  } else if (entry != nullptr) {
    io_.close(entry->handle);
  } else {
    messages_.erase(message);
  }
  return {cip::encode_reply(reply)};
}

std::optional<ExplicitPacket> ConnectionManager::serve_connected(const SessionRequest& request,
                                                                 const cip::Router& router,
                                                                 TimePoint now) {
  const Connected connected = *request.packet.connected;
  const auto found = messages_.find(connected.id);
  if (found == messages_.end() || found->second.origin.session != request.origin.session) {
    host_.discarded(BadInput::no_connection);
    return std::nullopt;
  }
  MessageConnection& connection = found->second;
  connection.expire_at = now + connection.timeout;
  if (connection.last_count != connected.count) {
    connection.last_count = connected.count;
    connection.last_reply =
        cip::serve_message(router, request.packet.message, connection.max_reply_bytes);
  }
  return ExplicitPacket{connection.last_reply, Connected{connection.reply_id, connected.count}};
}

void ConnectionManager::session_closed(SessionHandle session) {
  std::erase_if(messages_,
                [session](const auto& entry) { return entry.second.origin.session == session; });
}

void ConnectionManager::advance(TimePoint now) {
  for (auto entry = messages_.begin(); entry != messages_.end();) {
    if (now >= entry->second.expire_at) {
      host_.message_connection_timed_out(entry->second.origin.peer);
      entry = messages_.erase(entry);
    } else {
      ++entry;
    }
  }
}

TimePoint ConnectionManager::deadline() const {
  TimePoint first = never;
  for (const auto& entry : messages_) {
    first = std::min(first, entry.second.expire_at);
  }
  return first;
}

ConnectionManager::Messages::iterator ConnectionManager::find_message(const Triad& triad) {
  return std::find_if(messages_.begin(), messages_.end(),
                      [&triad](const auto& entry) { return entry.second.triad == triad; });
}

}  // namespace fieldmux::enip
