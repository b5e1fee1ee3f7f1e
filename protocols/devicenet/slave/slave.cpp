#include "protocols/devicenet/slave/slave.hpp"

#include "protocols/cip/assembly_object.hpp"
#include "protocols/cip/identity_object.hpp"
#include "protocols/devicenet/identifiers.hpp"
#include "protocols/devicenet/slave/objects.hpp"

namespace fieldmux::devicenet {

Slave::Slave(SlaveHost& host, SlaveSettings settings)
    : host_(host),
      settings_(std::move(settings)),
      address_(host, settings_.mac, settings_.identity),
      io_(host, settings_),
      transport_(host),
      router_(cip::Status::object_does_not_exist) {
  assert(settings_.mac.value <= max_mac && settings_.input.instance != settings_.output.instance);
  assert(settings_.input.bytes <= max_io_bytes && settings_.output.bytes <= max_io_bytes);
  cip::add_identity(router_, settings_.identity, [this]() -> std::uint16_t {
    return connections().master() ? cip::identity_owned : 0;
  });
  add_devicenet_object(router_, settings_, io_.connections(), bus_off_count_, now_);
  add_assemblies();
  add_connection_object(router_, io_.connections(), now_);
  add_acknowledge_handler(router_, io_.acks());
}

void Slave::start(TimePoint now) {
  drop_connections();
  address_.start(now);
}

void Slave::bus_lost() {
  if (address_.state() != AddressState::offline && bus_off_count_ < 0xFF) {
    ++bus_off_count_;
  }
  drop_connections();
  address_.bus_lost();
}

void Slave::inputs_changed(TimePoint now) {
  io_.inputs_changed();
  advance(now);
}

void Slave::receive(const can::Frame& frame, TimePoint now) {
  if (!mac_of(frame)) {
    return;
  }
  now_ = now;
  const bool was_online = address_.state() == AddressState::online;
  address_.receive(frame, now);
  if (!was_online) {
    return;
  }
  if (address_.state() != AddressState::online) {
    drop_connections();
  } else if (frame.id == unconnected_request_id(settings_.mac)) {
    take_unconnected(frame.payload());
  } else if (frame.id == explicit_request_id(settings_.mac)) {
    take_explicit(frame.payload());
  } else {
    io_.receive(frame, now);
  }
  advance(now);
}

void Slave::advance(TimePoint now) {
  address_.advance(now);
  io_.advance(now);
  if (!connections().has(choice::explicit_messages)) {
    transport_.reset();
  }
  transport_.advance(now);
}

TimePoint Slave::deadline() const {
  return std::min({address_.deadline(), io_.deadline(), transport_.deadline()});
}

void Slave::add_assemblies() {
  const auto readable = [this](AssemblySettings assembly) {
    return cip::Assembly{assembly.instance, assembly.bytes, [this, assembly](MutableBytes data) {
                           return data.empty() || host_.read_assembly(assembly.instance, data);
                         }};
  };
  cip::Assembly output = readable(settings_.output);
  output.write = [this](Bytes outputs) { return io_.set_outputs(outputs); };
  cip::add_assembly(router_, output);
  cip::add_assembly(router_, readable(settings_.input));
}

void Slave::take_unconnected(Bytes payload) {
  Reader in(payload);
  const Header header = Header::parse(in.u8());
  if (header.fragmented || in.remaining() == 0) {
    host_.discarded(BadInput::malformed);
  } else if (const std::optional<Buffer> response = answer(in.rest(), false)) {
    send_unfragmented(host_, explicit_response_id(settings_.mac), header, *response);
  }
}

void Slave::take_explicit(Bytes payload) {
  Reader in(payload);
  const Header header = Header::parse(in.u8());
  if (!in.ok()) {
    host_.discarded(BadInput::malformed);
    return;
  }
  if (!connections().has(choice::explicit_messages) || connections().master() != header.mac) {
    host_.discarded(BadInput::no_connection);
    return;
  }
  io_.connections().consumed(ConnectionId::explicit_messages, now_);
  transport_.address(explicit_response_id(settings_.mac), header.mac);
  if (transport_.receive(header, in.rest(), now_) == ExplicitTransport::Progress::message) {
    if (const std::optional<Buffer> response = answer(transport_.message(), true)) {
      transport_.send(header.xid, *response, now_);
    }
  }
}

std::optional<Buffer> Slave::answer(Bytes body, bool connected) {
  const std::uint8_t code = Reader(body).u8();
  if (body.empty() || (code & response_flag) != 0) {
    host_.discarded(BadInput::malformed);
    return std::nullopt;
  }
  const cip::Service service{code};
  const std::optional<cip::Request> request = parse_request(body);
  const bool allocates = (service == allocate_service || service == release_service) &&
                         (!request || request->path.class_id == cip::ClassId::devicenet);
  if (!connected && !allocates) {
    return encode_response(service,
                           {cip::Status::resource_unavailable, refusal::not_allocate_or_release});
  }
  return encode_response(
      service, request ? router_.serve(*request) : cip::Response{cip::Status::not_enough_data});
}

void Slave::drop_connections() {
  io_.connections().drop_all(OutputEvent::bus_lost);
  transport_.reset();
}

}  // namespace fieldmux::devicenet
