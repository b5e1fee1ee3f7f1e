#include "config/endpoints/devicenet_slave.hpp"

#include <fmt/core.h>

#include "config/scope.hpp"
#include "protocols/devicenet/limits.hpp"

namespace fieldmux::config {

void DeviceNetSlave::read(Section& section, Scope& scope) {
  member = read_devicenet_member(section, scope, std::nullopt);
  image = Scope::reference(section.required("image"), scope.config().images);
  input = scope.window(section["input"], image, Area::inputs, name, devicenet::max_io_bytes);
  output = scope.window(section["output"], image, Area::outputs, name, devicenet::max_io_bytes);
  withhold_stale = section["stale"].choice<int>({"serve", "idle"}) == 1;
}

void DeviceNetSlave::resolve(Scope& scope) {
  scope.resolve_window(input, image, Area::inputs, devicenet::max_io_bytes);
  scope.resolve_window(output, image, Area::outputs, devicenet::max_io_bytes);
}

std::vector<std::string> DeviceNetSlave::describe() const {
  return {fmt::format("MAC ID {} on {}: produces {} bytes and consumes {}, on image {}",
                      member.mac.value, member.bus, input.block.bytes, output.block.bytes, image)};
}

}  // namespace fieldmux::config
