#include "config/can_bus.hpp"

#include <fmt/core.h>

#include "config/scope.hpp"
#include "protocols/can/slcan_client.hpp"
#include "protocols/serial/line.hpp"

namespace fieldmux::config {
namespace {

constexpr std::size_t max_interface_name_bytes = 15;
/// USB adapters with a UART inside run faster than any field line.
constexpr std::uint32_t max_adapter_baud = 4'000'000;

enum class Transport { udp, tcp };

std::string read_interface(const Value& value, Scope& scope) {
  const auto name = value.name();
  if (name && name->size() > max_interface_name_bytes) {
    value.complain("the name of an interface has at most 15 characters");
  } else if (name) {
    scope.take("the interface " + *name, value);
  }
  return name.value_or("");
}

void read_slcan(Section& section, CanBus& bus, Scope& scope) {
  const Value connect = section["connect"];
  const Value device = section["device"];
  if (static_cast<bool>(connect) == static_cast<bool>(device)) {
    section.value().complain("slcan needs either `device`, for a serial port, or `connect`");
  }
  bus.connect = connect.host_port();
  if (device) {
    bus.device = scope.path(device);
    assign(bus.baud, section["baud"].rate(serial::min_baud, max_adapter_baud));
  }
  if (!bus.device.empty()) {
    scope.take("the device " + bus.device, device);
  }
  if (bus.bitrate != 0 && !can::slcan_can_set(bus.bitrate)) {
    section["bitrate"].complain(fmt::format(
        "slcan cannot set {}; the usual rates are 10k, 20k, 50k, 100k, 125k, 250k, 500k, 800k "
        "and 1000k",
        bus.bitrate));
  }
}

void read_cannelloni(Section& section, CanBus& bus, Scope& scope) {
  bus.connect = section.required("connect").host_port();
  if (section["transport"].choice<Transport>({"udp", "tcp"}) == Transport::tcp) {
    return;
  }
  if (const HostPort local = scope.local_address(section.required("listen")); local.port != 0) {
    bus.listen = local;
  }
}

}  // namespace

CanBus read_can_bus(const Value& value, Scope& scope) {
  Section section = value.section();
  CanBus bus{.position = value.position()};
  const auto driver = section.required("driver").choice<CanDriver>(
      {"socketcan", "virtual", "i7540d", "socketcand", "slcan", "cannelloni"});
  assign(bus.driver, driver);
  assign(bus.bitrate, section["bitrate"].rate(5'000, 1'000'000));
  assign(bus.max_frame_age, section["max_frame_age"].duration(10ms, 1h));
  if (!driver) {
    section.ignore_other_keys();
  } else if (driver == CanDriver::socketcan) {
    bus.interface = read_interface(section.required("interface"), scope);
  } else if (driver == CanDriver::slcan) {
    read_slcan(section, bus, scope);
  } else if (driver == CanDriver::cannelloni) {
    read_cannelloni(section, bus, scope);
  } else if (driver != CanDriver::virtual_bus) {
    bus.connect = section.required("connect").host_port();
  }
  if (driver == CanDriver::socketcand) {
    bus.interface = section["interface"].name().value_or("can0");
  }
  return bus;
}

}  // namespace fieldmux::config
