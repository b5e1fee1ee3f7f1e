#include "actors/can/drivers.hpp"

#include "io/can/cannelloni_driver.hpp"
#include "io/can/socketcan_driver.hpp"
#include "io/can/stream_driver.hpp"
#include "io/can/virtual_driver.hpp"
#include "io/dial.hpp"
#include "io/serial_port.hpp"

namespace fieldmux::actors {
namespace {

using Driver = std::unique_ptr<io::CanDriver>;

/// Enough for a full bus while the peer delays its acknowledgement.
constexpr std::size_t tcp_window_bytes = 8192;
constexpr std::size_t serial_window_bytes = 1024;
/// TCP needs this long to mend one lost packet.
constexpr Duration shortest_stall_limit = 1s;

dataplane::Counter& drop_counter(const Metrics& bus, std::string_view reason) {
  return bus.with("reason", reason)
      .counter("fieldmux_can_dropped_frames_total", "Frames that were given up.");
}

io::RemoteCanFigures remote_figures(const Metrics& bus) {
  return {bus.counter("fieldmux_can_remote_opens_total",
                      "Times that the socket or the port to a remote bus was opened."),
          drop_counter(bus, "unsupported"),
          bus.counters("fieldmux_can_remote_bad_input_total",
                       "What came from a remote bus and was not a frame.", "kind",
                       can::bad_input_names)};
}

Driver make_udp_driver(Context& context, io::CanDriver::Events& events,
                       const config::CanBus& settings, const Metrics& bus) {
  return std::make_unique<io::CannelloniDriver>(
      context, events,
      io::CannelloniDriver::Figures{
          remote_figures(bus),
          bus.counter("fieldmux_can_remote_stranger_packets_total",
                      "Packets that were ignored because they came from another host."),
          bus.counter("fieldmux_can_remote_sequence_breaks_total",
                      "Packets that did not follow the one before."),
          drop_counter(bus, "bus_down")},
      io::CannelloniDriver::Settings{*settings.listen, *settings.connect, settings.bitrate});
}

Driver make_stream_driver(Context& context, io::CanDriver::Events& events,
                          const config::CanBus& settings, const Metrics& bus,
                          can::RemoteDialect dialect) {
  const auto connect = [&](io::Connection::Events& driver) -> std::unique_ptr<io::Connection> {
    if (settings.connect) {
      return std::make_unique<io::Connection>(context, driver,
                                              io::dial(context, *settings.connect));
    }
    return std::make_unique<io::SerialPort>(context, driver,
                                            io::SerialDevice{.path = settings.device},
                                            serial::PortState{.line = {.baud = settings.baud}});
  };
  return std::make_unique<io::StreamCanDriver>(
      context, events, remote_figures(bus),
      io::StreamCanDriver::Settings{
          .dialect = {dialect, settings.interface, settings.bitrate},
          .peer = settings.connect ? settings.connect->text() : "",
          .window_bytes = settings.connect ? tcp_window_bytes : serial_window_bytes,
          .stall_limit = std::max(settings.max_frame_age, shortest_stall_limit)},
      connect);
}

}  // namespace

Driver make_driver(Context& context, io::CanDriver::Events& events, const config::CanBus& settings,
                   const Metrics& metrics) {
  const auto stream = [&](can::RemoteDialect dialect) {
    return make_stream_driver(context, events, settings, metrics, dialect);
  };
  switch (settings.driver) {
    case config::CanDriver::socketcan:
      return std::make_unique<io::SocketCanDriver>(context, events, context.log(),
                                                   settings.interface, settings.bitrate);
    case config::CanDriver::i7540d:
      return stream(can::RemoteDialect::i7540d);
    case config::CanDriver::socketcand:
      return stream(can::RemoteDialect::socketcand);
    case config::CanDriver::slcan:
      return stream(can::RemoteDialect::slcan);
    case config::CanDriver::cannelloni:
      return settings.listen ? make_udp_driver(context, events, settings, metrics)
                             : stream(can::RemoteDialect::cannelloni_tcp);
    case config::CanDriver::virtual_bus:
      break;
  }
  return std::make_unique<io::VirtualCanDriver>(context, events, settings.bitrate);
}

}  // namespace fieldmux::actors
