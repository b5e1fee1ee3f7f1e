#include "protocols/devicenet/slave/objects.hpp"

namespace fieldmux::devicenet {
namespace {

using cip::get_constant;
using cip::get_number;
using cip::get_variable;
using cip::Response;
using cip::Status;

constexpr std::uint8_t no_master = 0xFF;

Response allocate(ConnectionSet& connections, Bytes data, TimePoint now) {
  if (const Status size = cip::check_size(data, 2); size != Status::success) {
    return {size};
  }
  Reader in(data);
  const unsigned wanted = in.u8();
  const MacId master{in.u8()};
  return master.value <= max_mac ? connections.allocate(wanted, master, now)
                                 : Response{Status::invalid_parameter};
}

cip::Attribute::Setter store_u8(std::uint8_t& variable) {
  return cip::set_u8([&variable](std::uint8_t value) {
    variable = value;
    return Response{};
  });
}

cip::Attribute::Getter get_path_length(const Flow& flow) {
  return get_number([&flow] { return static_cast<std::uint16_t>(flow.path.size()); });
}

cip::Attribute::Getter get_path(const Flow& flow) {
  return [&flow](Writer& out) {
    out.bytes(flow.path);
    return Status::success;
  };
}

/// A size follows from the path, so a master that sets it can only confirm it.
cip::Attribute::Setter confirm_size(const Flow& flow) {
  return cip::set_u16([&flow](std::uint16_t bytes) {
    return Response{bytes == flow.bytes ? Status::success : Status::invalid_attribute_value};
  });
}

/// Some tools announce the length of a path before they set it. Three segments take 6 to 12 bytes.
Response check_path_length(std::uint16_t bytes) {
  const bool possible = bytes == 0 || (bytes >= 6 && bytes <= 12 && bytes % 2 == 0);
  return {possible ? Status::success : Status::invalid_attribute_value};
}

std::vector<cip::Attribute> connection_attributes(ConnectionSet& connections, ConnectionId id,
                                                  const TimePoint& now) {
  const Connection& connection = connections[id];
  const auto set_packet_rate = cip::set_u16([&connections, id, &now](std::uint16_t rate_ms) {
    return connections.set_packet_rate(id, rate_ms, now);
  });
  const auto set_watchdog_action = cip::set_u8([&connections, id](std::uint8_t action) {
    return connections.set_watchdog_action(id, WatchdogAction{action});
  });
  const auto set_inhibit_time = cip::set_u16([&connections](std::uint16_t inhibit_ms) {
    return connections.set_inhibit_time(inhibit_ms);
  });
  const auto set_path = [&connections, id](Flow Connection::*direction) {
    return [&connections, id, direction](Bytes path) {
      return connections.set_path(id, direction, path);
    };
  };
  const bool is_io = id != ConnectionId::explicit_messages;
  const auto set_path_length = is_io ? cip::set_u16(check_path_length) : nullptr;
  return {
      {1, get_variable(connection.state)},
      {2, get_constant(is_io)},
      {3, get_variable(connection.trigger)},
      {4, get_variable(connection.produced.can_id)},
      {5, get_variable(connection.consumed.can_id)},
      {6, get_variable(connection.characteristics)},
      {7, get_variable(connection.produced.bytes),
       is_io ? confirm_size(connection.produced) : nullptr},
      {8, get_variable(connection.consumed.bytes),
       is_io ? confirm_size(connection.consumed) : nullptr},
      {9, get_variable(connection.packet_rate_ms), set_packet_rate},
      {12, get_variable(connection.watchdog_action), set_watchdog_action},
      {13, get_path_length(connection.produced), set_path_length},
      {14, get_path(connection.produced), set_path(&Connection::produced)},
      {15, get_path_length(connection.consumed), set_path_length},
      {16, get_path(connection.consumed), set_path(&Connection::consumed)},
      {17, get_variable(connection.inhibit_ms),
       id == ConnectionId::production ? set_inhibit_time : nullptr},
  };
}

}  // namespace

cip::Instance& add_devicenet_object(cip::Router& router, ConnectionSet& connections,
                                    BusOffRecord& bus_off, const TimePoint& now) {
  const auto set_bus_off_action = cip::set_u8([&bus_off](std::uint8_t action) {
    if (action > 1) {
      return Response{Status::invalid_attribute_value};
    }
    bus_off.restarts = action == 1;
    return Response{};
  });
  const auto clear_bus_off_count = cip::set_u8([&bus_off](std::uint8_t) {
    bus_off.count = 0;
    return Response{};
  });
  const auto get_allocation = [&connections](Writer& out) {
    out.u8(static_cast<std::uint8_t>(connections.allocated()));
    out.u8(connections.master().value_or(MacId{no_master}).value);
    return Status::success;
  };
  const auto release =
      cip::set_u8([&connections](std::uint8_t unwanted) { return connections.release(unwanted); });

  cip::Instance& instance = router.object(cip::ClassId::devicenet, 2).instance(1);
  instance.attributes = {
      {3, get_variable(bus_off.restarts), set_bus_off_action},
      {4, get_variable(bus_off.count), clear_bus_off_count},
      {5, get_allocation},
  };
  instance.services = {
      {allocate_service,
       [&connections, &now](const cip::Request& request) {
         return allocate(connections, request.data, now);
       }},
      {release_service, [release](const cip::Request& request) { return release(request.data); }},
  };
  return instance;
}

void add_connection_object(cip::Router& router, ConnectionSet& connections, const TimePoint& now) {
  cip::Object& object = router.object(cip::ClassId::connection, 1);
  for (const ConnectionId id : ConnectionSet::ids) {
    cip::Instance& instance = object.instance(static_cast<cip::InstanceId>(id));
    instance.attributes = connection_attributes(connections, id, now);
    instance.services = {{reset_service, [&connections, id, &now](const cip::Request& request) {
                            return request.data.empty() ? connections.reset(id, now)
                                                        : Response{Status::too_much_data};
                          }}};
    instance.exists = [&connections, id] {
      return connections[id].state != ConnectionState::absent;
    };
  }
}

void add_acknowledge_handler(cip::Router& router, AckPolicy& acks,
                             const ConnectionSet& connections) {
  const auto set_timeout = cip::set_u16([&acks](std::uint16_t timeout_ms) {
    if (timeout_ms == 0) {
      return Response{Status::invalid_attribute_value};
    }
    acks.timeout_ms = timeout_ms;
    // Like a packet rate, a timer is answered with the value in use.
    Response response;
    Writer(response.data).u16le(timeout_ms);
    return response;
  });
  const auto get_ack_list = [&connections](Writer& out) {
    if (connections[ConnectionId::production].consumed.can_id == Flow::no_id) {
      out.u8(0);
    } else {
      out.u8(1).u16le(static_cast<std::uint16_t>(ConnectionId::production));
    }
    return Status::success;
  };
  // One master acknowledges, and its acknowledgements carry no data.
  constexpr std::uint8_t ack_list_size = 1;
  constexpr std::uint8_t no_data_paths = 0;
  router.object(cip::ClassId::acknowledge_handler, 1).instance(1).attributes = {
      {1, get_variable(acks.timeout_ms), set_timeout},
      {2, get_variable(acks.retries), store_u8(acks.retries)},
      {3, get_constant(static_cast<std::uint16_t>(ConnectionId::production))},
      {4, get_constant(ack_list_size)},
      {5, get_ack_list},
      {6, get_constant(no_data_paths)},
      {7, get_constant(no_data_paths)},
  };
}

}  // namespace fieldmux::devicenet
