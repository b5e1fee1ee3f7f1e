#include "protocols/enip/adapter/adapter.hpp"

#include "protocols/cip/assembly_object.hpp"
#include "protocols/cip/identity_object.hpp"
#include "protocols/cip/message_router.hpp"
#include "protocols/cip/router_message.hpp"
#include "protocols/enip/adapter/network_objects.hpp"

namespace fieldmux::enip {
namespace {

bool is_for_connection_manager(const cip::Request& request) {
  return request.path.class_id == connection_manager_class && request.path.instance == 1;
}

bool only_reads(cip::Service service) {
  constexpr cip::Service get_attribute_list{0x03};
  return service == cip::Service::get_attribute_single ||
         service == cip::Service::get_attributes_all || service == get_attribute_list;
}

}  // namespace

Adapter::Adapter(AdapterHost& host, AdapterSettings settings, std::uint32_t seed)
    : host_(host),
      settings_(std::move(settings)),
      connections_(host, settings_),
      discovery_(host, router_, settings_.tcp_port, seed) {
  cip::add_identity(router_, settings_.identity,
                    [this] { return connections_.io().identity_status(); });
  cip::add_message_router(router_);
  add_assemblies();
  router_.object(connection_manager_class, 1).instance(1);
  add_network_objects(
      router_, [this] { return host_.interface_at(local_); }, settings_.inactivity_timeout);
}

void Adapter::add_assemblies() {
  const auto readable = [this](AssemblySettings assembly) {
    const auto read = [this, assembly](MutableBytes data) {
      return host_.read_assembly(assembly.instance, data);
    };
    return cip::Assembly{assembly.instance, assembly.bytes, read};
  };
  for (const AssemblySettings input : settings_.inputs) {
    cip::add_assembly(router_, readable(input));
  }
  for (const AssemblySettings output : settings_.outputs) {
    cip::Assembly assembly = readable(output);
    assembly.write = [this, output](Bytes data) {
      if (settings_.read_only) {
        host_.forbidden();
        return cip::Status::privilege_violation;
      }
      return connections_.io().owned(output.instance) ? cip::Status::object_state_conflict
                                                      : host_.write_assembly(output.instance, data);
    };
    cip::add_assembly(router_, assembly);
  }
  cip::add_assembly(router_, {settings_.config_instance, 0, [](MutableBytes) { return true; }});
}

void Adapter::serve(const SessionRequest& request, TimePoint now) {
  local_ = request.origin.local;
  if (request.packet.connected) {
    if (const auto packet = connections_.serve_connected(request, router_, now)) {
      answer(request.header, *packet);
    } else {
      host_.answer({request.origin.session});
    }
  } else if (request.header.command == Command::send_rr_data) {
    serve_unconnected(request, now);
  } else {
    host_.answer({request.origin.session, discovery_.reply(request.header, local_)});
  }
}

void Adapter::serve_unconnected(const SessionRequest& carrier, TimePoint now) {
  const auto request = cip::parse_request(carrier.packet.message);
  if (!request || !is_for_connection_manager(*request) ||
      request->service != unconnected_send_service) {
    return answer(carrier.header, serve_locally(carrier.packet.message, carrier, now));
  }
  const auto send = parse_unconnected_send(request->data, settings_.routed_ports);
  if (!send) {
    answer(carrier.header, {encode_route_failure(send.error())});
  } else if (send->hop) {
    route(*send, carrier.header, now);
  } else {
    answer(carrier.header, serve_locally(send->message, carrier, now));
  }
}

ExplicitPacket Adapter::serve_locally(Bytes message, const SessionRequest& carrier, TimePoint now) {
  const auto request = cip::parse_request(message);
  if (!request) {
    host_.discarded(BadInput::malformed);
    return {cip::encode_reply(request.error())};
  }
  if (is_for_connection_manager(*request)) {
    if (request->service == forward_open_service ||
        request->service == large_forward_open_service) {
      return connections_.forward_open(*request, carrier, now);
    }
    if (request->service == forward_close_service) {
      return connections_.forward_close(*request, carrier.origin.peer);
    }
  }
  return {cip::serve_message(router_, message, max_message_bytes)};
}

void Adapter::route(const UnconnectedSend& send, const Header& header, TimePoint now) {
  const auto request = cip::parse_request(send.message);
  if (!request) {
    return answer(header, {cip::encode_reply(request.error())});
  }
  const cip::Service service = request->service;
  if ((settings_.read_only || !settings_.remote_config) && !only_reads(service)) {
    host_.forbidden();
    return answer(header, {cip::encode_reply({service, cip::Status::privilege_violation})});
  }
  if (routes_.size() >= settings_.max_routed_requests) {
    return answer(header, {cip::encode_reply({service, cip::Status::resource_unavailable})});
  }
  const RouteId id{++last_route_};
  const TimePoint due = now + std::min(send.timeout, max_route_timeout);
  routes_[id] = {header, service, due};
  host_.route({id, send.hop->port, send.hop->mac, service, request->path,
               Buffer(request->data.begin(), request->data.end()), due});
}

void Adapter::routed(RouteId id, std::optional<cip::Response> response) {
  const auto found = routes_.find(id);
  if (found == routes_.end()) {
    return;
  }
  const Route ended = found->second;
  routes_.erase(found);
  if (!response) {
    return answer(ended.header, {encode_route_failure(ExtendedStatus::request_timed_out)});
  }
  if (response->data.size() > max_message_bytes) {
    response = cip::Response{cip::Status::reply_too_large};
  }
  answer(ended.header, {cip::encode_reply(cip::reply_to(ended.service, std::move(*response)))});
}

void Adapter::advance(TimePoint now) {
  connections_.advance(now);
  discovery_.advance(now);
  for (auto next = routes_.begin(); next != routes_.end();) {
    const auto entry = next++;
    if (now >= entry->second.deadline) {
      routed(entry->first, std::nullopt);
    }
  }
}

TimePoint Adapter::deadline() const {
  TimePoint first = std::min(connections_.deadline(), discovery_.deadline());
  for (const auto& entry : routes_) {
    first = std::min(first, entry.second.deadline);
  }
  return first;
}

void Adapter::answer(const Header& header, const ExplicitPacket& packet) {
  host_.answer({header.session, encode_message(header, encode_explicit_packet(packet))});
}

}  // namespace fieldmux::enip
