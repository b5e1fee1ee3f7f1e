#include "config/can_bus.hpp"

#include "config/scope.hpp"

namespace fieldmux::config {
namespace {

constexpr std::size_t max_interface_name_bytes = 15;

std::string read_interface(const Value& value, Scope& scope) {
  const auto name = value.name();
  if (name && name->size() > max_interface_name_bytes) {
    value.complain("the name of an interface has at most 15 characters");
  } else if (name) {
    scope.take("the interface " + *name, value);
  }
  return name.value_or("");
}

}  // namespace

CanBus read_can_bus(const Value& value, Scope& scope) {
  Section section = value.section();
  CanBus bus;
  const auto driver = section.required("driver").choice<CanDriver>({"socketcan", "virtual"});
  assign(bus.driver, driver);
  assign(bus.bitrate, section["bitrate"].rate(5'000, 1'000'000));
  assign(bus.max_frame_age, section["max_frame_age"].duration(10ms, 1h));
  if (!driver) {
    section.ignore_other_keys();
  } else if (driver == CanDriver::socketcan) {
    bus.interface = read_interface(section.required("interface"), scope);
  }
  return bus;
}

}  // namespace fieldmux::config
