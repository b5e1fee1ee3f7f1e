#include "protocols/devicenet/slave/connection_defaults.hpp"

#include "protocols/devicenet/identifiers.hpp"

namespace fieldmux::devicenet {
namespace {

/// The parts of the transport class and trigger attribute.
constexpr unsigned server = 0x80;
constexpr unsigned change_of_state = 0x10;
constexpr unsigned acknowledged_class = 2;
constexpr unsigned request_response_class = 3;

/// The initial communication characteristics name the message group of each direction.
constexpr unsigned produces_group1 = 0x00;
constexpr unsigned produces_group2 = 0x20;
constexpr unsigned produces_nothing = 0xF0;
constexpr unsigned consumes_own_group2 = 0x01;
constexpr unsigned consumes_masters_group2 = 0x02;
constexpr unsigned consumes_nothing = 0x0F;

Flow flow(can::CanId id, std::size_t bytes, Buffer path = {}) {
  return {static_cast<std::uint16_t>(id.value), static_cast<std::uint16_t>(bytes), std::move(path)};
}

Flow data_flow(can::CanId id, const DataPoint* point, std::size_t most_bytes = max_io_bytes) {
  Flow data = flow(id, 0);
  data.most_bytes = static_cast<std::uint16_t>(most_bytes);
  data.carry(point);
  return data;
}

Connection configuring(unsigned trigger, unsigned characteristics, Flow produced, Flow consumed) {
  return {ConnectionState::configuring, static_cast<std::uint8_t>(trigger),
          static_cast<std::uint8_t>(characteristics), std::move(produced), std::move(consumed)};
}

Connection explicit_connection(MacId mac) {
  Connection connection =
      configuring(server | request_response_class, produces_group2 | consumes_own_group2,
                  flow(explicit_response_id(mac), max_explicit_bytes),
                  flow(explicit_request_id(mac), max_explicit_bytes));
  connection.state = ConnectionState::established;
  connection.packet_rate_ms = 2500;
  connection.watchdog_action = WatchdogAction::auto_delete;
  return connection;
}

Connection poll_connection(const SlaveSettings& slave, unsigned allocated) {
  const Flow outputs = data_flow(poll_command_id(slave.mac), slave.point(slave.paths.output));
  const can::CanId reply_id = poll_response_id(slave.mac);
  if ((allocated & choice::poll) != 0) {
    return configuring(slave.poll_trigger, produces_group1 | consumes_own_group2,
                       data_flow(reply_id, slave.point(slave.paths.poll)), outputs);
  }
  if ((allocated & choice::no_acks) != 0) {
    return configuring(server, produces_nothing | consumes_own_group2, {}, outputs);
  }
  return configuring(server | acknowledged_class, produces_group1 | consumes_own_group2,
                     flow(reply_id, 0), outputs);
}

Connection strobe_connection(const SlaveSettings& slave, MacId master) {
  const Flow inputs =
      data_flow(strobe_response_id(slave.mac), slave.point(slave.paths.strobe), strobe_bytes);
  return configuring(server | request_response_class, produces_group1 | consumes_masters_group2,
                     inputs, flow(strobe_command_id(master), strobe_bytes));
}

Connection production_connection(const SlaveSettings& slave, unsigned allocated) {
  const unsigned trigger = (allocated & choice::cos) != 0 ? change_of_state : 0;
  const Flow inputs = data_flow(production_id(slave.mac), slave.point(slave.paths.production));
  if ((allocated & choice::no_acks) != 0) {
    return configuring(trigger, produces_group1 | consumes_nothing, inputs, {});
  }
  const Buffer acknowledge_handler_path = {0x20, 0x2B, 0x24, 0x01};
  return configuring(trigger | acknowledged_class, produces_group1 | consumes_own_group2, inputs,
                     flow(production_ack_id(slave.mac), 0, acknowledge_handler_path));
}

}  // namespace

Connection new_connection(ConnectionId id, const SlaveSettings& slave, MacId master,
                          unsigned allocated) {
  switch (id) {
    case ConnectionId::poll:
      return poll_connection(slave, allocated);
    case ConnectionId::strobe:
      return strobe_connection(slave, master);
    case ConnectionId::production:
      return production_connection(slave, allocated);
    case ConnectionId::explicit_messages:
      break;
  }
  return explicit_connection(slave.mac);
}

}  // namespace fieldmux::devicenet
