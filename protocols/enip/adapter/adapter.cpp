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

constexpr std::chrono::seconds max_inactivity_timeout = 1h;

bool only_reads(cip::Service service) {
  constexpr cip::Service get_attribute_list{0x03};
  return service == cip::Service::get_attribute_single ||
         service == cip::Service::get_attributes_all || service == get_attribute_list;
}

/// The highest attribute numbers of a class and of its instances, of which `typical` is one.
void add_class_attributes(cip::Object& object, cip::InstanceId typical) {
  constexpr cip::AttributeId last_class_attribute = 7;
  cip::AttributeId last_instance_attribute = 0;
  for (const cip::Attribute& attribute : object.instance(typical).attributes) {
    last_instance_attribute = std::max(last_instance_attribute, attribute.id);
  }
  cip::Instance& the_class = object.instance(0);
  the_class.attributes.push_back({6, cip::get_constant(last_class_attribute)});
  the_class.attributes.push_back({7, cip::get_constant(last_instance_attribute)});
  the_class.all = {1, 2, 6, 7};
}

}  // namespace

Adapter::Adapter(AdapterHost& host, AdapterSettings settings, std::uint32_t seed)
    : host_(host),
      settings_(std::move(settings)),
      connections_(host, settings_),
      discovery_(host, router_, settings_.tcp_port, seed) {
  constexpr cip::Service reset_service{0x05};
  cip::Instance& identity = cip::add_identity(
      router_, settings_.identity, [this] { return connections_.io().identity_status(); });
  identity.services.push_back({reset_service, [this](const cip::Request& request) {
                                 return cip::Response{grant_reset(request.data)};
                               }});
  cip::add_message_router(router_);
  add_assemblies();
  router_.object(connection_manager_class, 1).instance(1);
  add_network_objects(
      router_, [this] { return host_.interface_at(local_); },
      cip::get_number([this] { return static_cast<std::uint16_t>(inactivity_timeout_.count()); }),
      cip::set_u16([this](std::uint16_t seconds) {
        return cip::Response{set_inactivity_timeout(std::chrono::seconds{seconds})};
      }));
  for (const int number : {0x01, 0x02, 0x04, 0x06, 0xF5, 0xF6}) {
    const auto id = static_cast<cip::ClassId>(number);
    add_class_attributes(router_.object(id, 1),
                         id == cip::ClassId::assembly ? settings_.config_instance : 1);
  }
}

/// A refusal is reported to the host.
bool Adapter::may_configure() {
  const bool allowed = settings_.remote_config && !settings_.read_only;
  if (!allowed) {
    host_.forbidden();
  }
  return allowed;
}

cip::Status Adapter::grant_reset(Bytes data) {
  if (data.size() > 1) {
    return cip::Status::too_much_data;
  }
  // Type 1 would bring the factory's settings back, and the file has taken their place.
  if (Reader(data).u8() != 0) {
    return cip::Status::invalid_parameter;
  }
  reset_granted_ = may_configure();
  return reset_granted_ ? cip::Status::success : cip::Status::privilege_violation;
}

cip::Status Adapter::set_inactivity_timeout(std::chrono::seconds timeout) {
  if (!may_configure()) {
    return cip::Status::privilege_violation;
  }
  if (timeout > max_inactivity_timeout) {
    return cip::Status::invalid_attribute_value;
  }
  new_timeout_ = timeout;
  return cip::Status::success;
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
  // pycomm3 ends a request with its route even when it does not wrap it, and an empty one is 00 00.
  const bool takes_no_data = request->service == cip::Service::get_attribute_single ||
                             request->service == cip::Service::get_attributes_all;
  if (takes_no_data && request->data.size() == 2 && Reader(request->data).u16le() == 0) {
    message = message.first(message.size() - 2);
  }
  return {cip::serve_message(router_, message, max_message_bytes)};
}

void Adapter::route(const UnconnectedSend& send, const Header& header, TimePoint now) {
  const auto request = cip::parse_request(send.message);
  if (!request) {
    return answer(header, {cip::encode_reply(request.error())});
  }
  const cip::Service service = request->service;
  if (!only_reads(service) && !may_configure()) {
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
