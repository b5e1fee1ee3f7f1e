#include "protocols/devicenet/slave/slave.hpp"

#include <utility>

#include "protocols/cip/identity_object.hpp"
#include "protocols/devicenet/identifiers.hpp"

namespace fieldmux::devicenet {
namespace {

using cip::Response;
using cip::Status;

constexpr std::uint16_t operator_shutdown = 1;
constexpr std::uint16_t remote_reset = 4;
constexpr std::uint8_t operational = 3;
constexpr std::uint16_t no_consistency_value = 0;
constexpr cip::ClassId message_router_class{0x02};

/// The error table of the ICP DAS manuals has fewer pairs of codes than common practice.
Response as_icpdas_says(const Response& response) {
  if (response.status == Status::invalid_attribute_value && response.detail) {
    return {Status::resource_unavailable, refusal::bad_choice};
  }
  if (response.status == Status::already_in_state) {
    return {Status::already_in_state};
  }
  if (response.status == Status::object_state_conflict) {
    return {Status::object_state_conflict, 1};
  }
  if (response.status == Status::attribute_not_gettable) {
    return {Status::attribute_not_supported};
  }
  return response;
}

}  // namespace

Slave::Slave(SlaveHost& host, SlaveSettings settings)
    : host_(host),
      settings_(std::move(settings)),
      address_(host, settings_.mac, settings_.identity),
      io_(host, settings_),
      offline_(host, settings_),
      transport_(host),
      router_(Status::object_does_not_exist),
      baud_rate_(settings_.baud_rate),
      next_baud_rate_(settings_.next_baud_rate.value_or(settings_.baud_rate)),
      heartbeat_seconds_(settings_.heartbeat_seconds) {
  assert(settings_.mac.value <= max_mac);
  add_identity_object();
  router_.object(message_router_class, 1).instance(1);
  add_address_attributes(add_devicenet_object(router_, io_.connections(), bus_off_, now_));
  for (const DataPoint& point : settings_.points) {
    assert(point.bytes() <= max_io_bytes);
    if (point.is_assembly()) {
      cip::add_assembly(router_, as_assembly(point));
    }
  }
  add_connection_object(router_, io_.connections(), now_);
  add_acknowledge_handler(router_, io_.acks(), io_.connections());
}

void Slave::start(TimePoint now) {
  if (!ended_ && !held_off_) {
    drop_connections();
    address_.start(now);
  }
}

void Slave::bus_lost() {
  if (address_.state() != AddressState::offline && bus_off_.count < 0xFF) {
    ++bus_off_.count;
  }
  held_off_ = false;
  drop_connections();
  address_.bus_lost();
}

void Slave::bus_off() {
  bus_lost();
  held_off_ = !bus_off_.restarts;
}

void Slave::set_baud_rate(BaudRate rate) {
  if (rate != baud_rate_) {
    baud_rate_ = next_baud_rate_ = rate;
  }
}

void Slave::switch_off() { shut_down(cip::ClassId{}, 0, operator_shutdown); }

void Slave::inputs_changed(TimePoint now) {
  io_.inputs_changed();
  advance(now);
}

void Slave::receive(const can::Frame& frame, TimePoint now) {
  now_ = now;
  if (frame.id == faulted_request_id && !frame.remote &&
      address_.state() == AddressState::duplicate) {
    take_faulted(frame.payload());
  }
  if (!mac_of(frame)) {
    return;
  }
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
    asked_.reset();
  }
  transport_.advance(now);
  offline_.advance(now);
  beat(now);
}

TimePoint Slave::deadline() const {
  return std::min({address_.deadline(), io_.deadline(), transport_.deadline(), offline_.deadline(),
                   heartbeat_due_});
}

cip::Object& Slave::add_data_class(cip::ClassId id, std::uint16_t revision) {
  cip::Object& object = router_.object(id, revision);
  for (const DataPoint& point : settings_.points) {
    if (point.class_id == id) {
      object.instance(point.instance)
          .attributes.push_back(cip::data_attribute(point.attribute, as_assembly(point)));
    }
  }
  return object;
}

Response Slave::save(const std::function<void()>& begin, std::function<void()> afterwards) {
  if (!may_reconfigure()) {
    return {Status::privilege_violation};
  }
  if (saving_) {
    return {Status::device_state_conflict};
  }
  saving_ = deferred_ = true;
  after_save_ = std::move(afterwards);
  begin();
  return {};
}

void Slave::saved(bool succeeded, TimePoint now) {
  now_ = now;
  saving_ = false;
  if (std::exchange(deferred_, false)) {
    reply({succeeded ? Status::success : Status::device_state_conflict});
  }
  if (const auto afterwards = std::exchange(after_save_, {}); afterwards && succeeded) {
    afterwards();
  }
}

Response Slave::confirm_saved() const {
  // The save that is under way may be about to replace the value.
  return {saving_ ? Status::device_state_conflict : Status::success};
}

void Slave::add_identity_object() {
  cip::Instance& identity = cip::add_identity(
      router_, settings_.identity,
      [this]() -> std::uint16_t { return connections().master() ? cip::identity_owned : 0; });
  const auto set_heartbeat = cip::set_u8([this](std::uint8_t seconds) {
    heartbeat_seconds_ = seconds;
    heartbeat_due_ = never;
    return Response{};
  });
  identity.attributes.push_back({8, cip::get_constant(operational)});
  identity.attributes.push_back({9, cip::get_constant(no_consistency_value)});
  identity.attributes.push_back({10, cip::get_variable(heartbeat_seconds_), set_heartbeat});
  identity.services.push_back(
      {reset_service, [this](const cip::Request& request) { return reset(request.data); }});
}

/// The saved settings stand for a device's switches.
void Slave::add_address_attributes(cip::Instance& devicenet) {
  const auto set_mac = cip::set_u8([this](std::uint8_t mac) {
    if (mac > max_mac) {
      return Response{Status::invalid_attribute_value};
    }
    return MacId{mac} == settings_.mac ? confirm_saved() : change_mac(MacId{mac});
  });
  const auto set_baud_rate = cip::set_u8([this](std::uint8_t code) {
    const BaudRate rate{code};
    if (rate > BaudRate::kbit500) {
      return Response{Status::invalid_attribute_value};
    }
    // Another slave on the bus may have saved a rate, so even the same one is saved if it may be.
    if (rate == next_baud_rate_ && !settings_.remote_config) {
      return Response{};
    }
    return save([&] { host_.save_baud_rate(rate); }, [this, rate] { next_baud_rate_ = rate; });
  });
  const std::vector<cip::Attribute> attributes = {
      {1, cip::get_constant(settings_.mac.value), set_mac},
      {2, cip::get_variable(next_baud_rate_), set_baud_rate},
      {6, cip::get_constant(false)},
      {7, cip::get_number([this] { return next_baud_rate_ != baud_rate_; })},
      {8, cip::get_constant(settings_.mac.value)},
      {9, cip::get_variable(next_baud_rate_)},
  };
  devicenet.attributes.insert(devicenet.attributes.end(), attributes.begin(), attributes.end());
}

cip::Assembly Slave::as_assembly(const DataPoint& point) {
  cip::Assembly assembly{point.instance, point.bytes(), [this, &point](MutableBytes data) {
                           return data.empty() || host_.read_point(point, data);
                         }};
  if (point.is_output) {
    assembly.write = [this, &point](Bytes outputs) { return io_.set_outputs(point, outputs); };
  }
  return assembly;
}

bool Slave::may_reconfigure() {
  if (!settings_.remote_config) {
    host_.refused();
  }
  return settings_.remote_config;
}

Response Slave::reset(Bytes data) {
  constexpr std::uint8_t out_of_box = 1;
  const std::uint8_t type = Reader(data).u8();
  if (data.size() > 1 || type > out_of_box) {
    return {data.size() > 1 ? Status::too_much_data : Status::invalid_parameter};
  }
  if (type == out_of_box) {
    return save([this] { host_.forget_saved(); }, [this] { restart(cip::ClassId::identity); });
  }
  if (!may_reconfigure()) {
    return {Status::privilege_violation};
  }
  resets_after_reply_ = !saving_;
  return {saving_ ? Status::device_state_conflict : Status::success};
}

Response Slave::change_mac(MacId mac) {
  return save([&] { host_.save_mac(mac); }, [this] { restart(cip::ClassId::devicenet); });
}

void Slave::shut_down(cip::ClassId cause, std::uint8_t instance, std::uint16_t code) {
  if (address_.state() == AddressState::online) {
    Buffer body{response_code(shutdown_service)};
    Writer(body).u16le(static_cast<std::uint16_t>(cause)).u16le(instance).u16le(code);
    announce(body);
  }
  ended_ = true;
  io_.connections().drop_all(OutputEvent::released);
  drop_connections();
  address_.bus_lost();
}

void Slave::restart(cip::ClassId cause) {
  if (!ended_) {
    shut_down(cause, 1, remote_reset);
    host_.restart(cause == cip::ClassId::identity);
  }
}

void Slave::beat(TimePoint now) {
  const Duration interval = std::chrono::seconds(heartbeat_seconds_);
  if (heartbeat_seconds_ == 0 || address_.state() != AddressState::online) {
    heartbeat_due_ = never;
  } else if (heartbeat_due_ == never) {
    heartbeat_due_ = now + interval;
  } else if (now >= heartbeat_due_) {
    constexpr std::uint8_t no_faults = 0;
    heartbeat_due_ = next_tick(heartbeat_due_, interval, now);
    Buffer body{response_code(heartbeat_service)};
    Writer(body).u16le(1).u8(operational).u8(no_faults).u16le(no_consistency_value);
    announce(body);
  }
}

/// A message that nobody asked for has the slave's own MAC ID in its header.
void Slave::announce(Bytes body) {
  send_unfragmented(host_, explicit_response_id(settings_.mac), {settings_.mac}, body);
}

void Slave::take_faulted(Bytes payload) {
  if (const std::optional<MacId> mac = offline_.receive(payload, now_)) {
    change_mac(*mac);
  }
  offline_.advance(now_);
}

void Slave::take_unconnected(Bytes payload) {
  Reader in(payload);
  const Header header = Header::parse(in.u8());
  const Bytes body = in.rest();
  if (is_request(header.fragmented ? Bytes() : body)) {
    send_unfragmented(host_, explicit_response_id(settings_.mac), header,
                      encode(cip::Service{body[0]}, serve(body, false)));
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
  if (transport_.receive(header, in.rest(), now_) != ExplicitTransport::Progress::message ||
      !is_request(transport_.message())) {
    return;
  }
  asked_ = {header.xid, cip::Service{transport_.message()[0]}};
  deferred_ = false;
  const Response response = serve(transport_.message(), true);
  if (!deferred_) {
    reply(response);
  }
  if (std::exchange(resets_after_reply_, false)) {
    restart(cip::ClassId::identity);
  }
}

bool Slave::is_request(Bytes body) {
  const bool sound = !body.empty() && (body[0] & response_flag) == 0;
  if (!sound) {
    host_.discarded(BadInput::malformed);
  }
  return sound;
}

Response Slave::serve(Bytes body, bool connected) const {
  const cip::Service service{body[0]};
  const std::optional<cip::Request> request = parse_request(body);
  const bool allocates = (service == allocate_service || service == release_service) &&
                         (!request || request->path.class_id == cip::ClassId::devicenet);
  host_.request_arrived();
  if (!connected && !allocates) {
    return {Status::resource_unavailable, refusal::not_allocate_or_release};
  }
  return request ? router_.serve(*request) : Response{Status::not_enough_data};
}

Buffer Slave::encode(cip::Service service, const Response& response) const {
  return encode_response(service, settings_.icpdas_errors ? as_icpdas_says(response) : response);
}

void Slave::reply(const Response& response) {
  if (const std::optional<Asked> asked = std::exchange(asked_, std::nullopt)) {
    transport_.send(asked->xid, encode(asked->service, response), now_);
  }
}

void Slave::drop_connections() {
  io_.connections().drop_all(OutputEvent::bus_lost);
  transport_.reset();
  asked_.reset();
  offline_.cancel();
  heartbeat_due_ = never;
}

}  // namespace fieldmux::devicenet
