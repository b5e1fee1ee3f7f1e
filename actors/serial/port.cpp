#include "actors/serial/port.hpp"

#include <sys/socket.h>

#include "actors/plant/settings_store.hpp"
#include "actors/plant/tap.hpp"
#include "config/serial_port.hpp"

namespace fieldmux::actors {
namespace {

struct VirtualLine {
  VirtualLine() {
    std::array<int, 2> pair{-1, -1};
    ::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair.data());
    for (std::size_t end = 0; end < ends.size(); ++end) {
      ends[end] =
          std::make_shared<io::Descriptor>(io::Descriptor::checked(pair[end], "socketpair"));
    }
  }

  std::array<std::shared_ptr<const io::Descriptor>, 2> ends;
};

}  // namespace

std::unique_ptr<io::SerialPort> make_serial_port(Context& context, Plant& plant,
                                                 const std::string& name,
                                                 io::Connection::Events& events) {
  const auto current = plant.shared<SettingsStore>({}).current();
  const config::SerialPort& settings = *current->serial_ports.at(name);
  io::SerialDevice device{.path = settings.device, .rs485 = settings.rs485};
  if (!settings.virtual_line.empty()) {
    device.virtual_end =
        plant.shared<VirtualLine>(settings.virtual_line).ends[settings.virtual_end];
  }
  return std::make_unique<io::SerialPort>(
      context, events, std::move(device),
      serial::PortState{settings.line(), settings.flow_control});
}

PortReport::PortReport(const Context& context, Plant& plant, const std::string& name)
    : log_(context.log()),
      metrics_(plant.metrics().with("port", name)),
      up_(metrics_.gauge("fieldmux_port_up",
                         "1 while a serial port or a device's socket is open.")),
      opens_(metrics_.counter("fieldmux_port_opens_total", "Times that the port was opened.")),
      bytes_(metrics_.counters("fieldmux_port_bytes_total", "Bytes through the port.", "direction",
                               std::array{"in", "out"})),
      tap_(tap_of(plant, "port " + name)) {}

void PortReport::opened(int socket) {
  socket_ = socket;
  // A device that hangs up after each request is reopened often, and that is no news.
  if (!std::exchange(cause_, {}).empty() || opens_.value() == 0) {
    log_.info("open");
  }
  opens_.add();
  up_.set(true);
}

void PortReport::received(Bytes data) {
  bytes_[0]->add(data.size());
  tap_.stream(trace::Direction::in, data, socket_);
}

void PortReport::sent(Bytes data) {
  bytes_[1]->add(data.size());
  tap_.stream(trace::Direction::out, data, socket_);
}

void PortReport::lost(std::string_view cause) {
  up_.set(false);
  if (cause != cause_) {
    cause_ = cause;
    log_.warning("down, and trying again: {}", cause);
  }
}

}  // namespace fieldmux::actors
