#include "config/endpoints/devicenet_master.hpp"

#include <fmt/core.h>

#include "config/eds_key.hpp"
#include "config/identity.hpp"
#include "config/scope.hpp"
#include "protocols/devicenet/limits.hpp"

namespace fieldmux::config {
namespace {

using devicenet::IoKind;
using devicenet::IoSize;

/// One direction of a connection, while it is read.
struct Direction {
  IoSize size;
  std::size_t at = 0;
};

void read_milliseconds(std::chrono::milliseconds& setting, const Value& value, Duration min,
                       Duration max) {
  if (const auto duration = value.duration(min, max)) {
    setting = std::chrono::ceil<std::chrono::milliseconds>(*duration);
  }
}

class DeviceReader {
 public:
  DeviceReader(const DeviceNetMaster& master, Scope& scope) : master_(master), scope_(scope) {}

  DeviceNetDevice read(const Value& value) {
    Section section = value.section();
    read_mac(section.required("mac"));
    device_.node.key = read_key(section["key"]);
    for (const IoKind kind : {IoKind::poll, IoKind::strobe, IoKind::cos, IoKind::cyclic}) {
      if (const Value connection = section[name_of(kind)]) {
        read_connection(connection, kind);
      }
    }
    if (const auto mistake = find_mistake(device_.node); mistake && value.is_map()) {
      value.complain(*mistake);
    }
    return device_;
  }

 private:
  void read_mac(const Value& value) {
    const auto mac = value.integer<std::uint8_t>(0, devicenet::max_mac);
    if (!mac) {
      return;
    }
    device_.node.mac = {*mac};
    if (device_.node.mac == master_.member.mac) {
      value.complain(fmt::format("{} is the master's own MAC ID", *mac));
    }
    scope_.take(fmt::format("MAC ID {} in a scan list of the bus {}", *mac, master_.member.bus),
                value);
  }

  void read_connection(const Value& value, IoKind kind) {
    Section section = value.section();
    devicenet::ConnectionSettings connection{.kind = kind};
    connection.interval = kind == IoKind::cos ? 1s : connection.interval;
    read_milliseconds(connection.interval, section["interval"], 1ms, devicenet::max_interval);
    read_milliseconds(connection.timeout, section["timeout"], 4ms, 4 * devicenet::max_interval);
    if (kind == IoKind::cos) {
      read_milliseconds(connection.inhibit, section["inhibit"], 0ms, devicenet::max_interval);
    }
    if (is_production(kind)) {
      assign(connection.acknowledged, section["ack"].boolean());
    }
    const Value input = section["input"];
    const Value output = section["output"];
    // A connection that names neither direction maps all that it can carry.
    const bool maps_all = !input && !output;
    const bool can_output = kind != IoKind::strobe && device_.node.find(IoKind::poll) == nullptr;
    const Direction in =
        input || maps_all ? read_direction(input, Area::inputs, kind) : Direction{};
    const Direction out = output || (maps_all && can_output)
                              ? read_direction(output, Area::outputs, kind)
                              : Direction{};
    connection.input = in.size;
    connection.output = out.size;
    device_.node.connections.push_back(connection);
    device_.places.push_back({in.at, out.at});
  }

  Direction read_direction(const Value& value, Area area, IoKind kind) {
    Section section = value.section();
    const bool is_strobe = kind == IoKind::strobe;
    const bool is_strobe_bit = is_strobe && area == Area::outputs;
    const std::size_t limit = is_strobe ? devicenet::strobe_bytes : devicenet::max_io_bytes;
    const BlockKeys keys = Scope::block_keys(section, is_strobe_bit ? 1 : limit);
    const std::optional<std::size_t> bytes = is_strobe_bit ? keys.bytes.value_or(1) : keys.bytes;
    if (is_strobe_bit && bytes == 0) {
      return {};
    }
    const Mapping mapping{area,
                          {.bytes = bytes.value_or(0)},
                          bytes ? Mapping::Use::data : Mapping::Use::data_of_any_size,
                          master_.name,
                          fmt::format("node {} {}", device_.node.mac.value, name_of(kind)),
                          keys.position};
    const std::size_t at = scope_.place(master_.side.image, mapping, keys.at);
    if (bytes == 0) {
      return {IoSize::exactly(0), 0};
    }
    return {bytes ? IoSize::exactly(*bytes) : IoSize::at_most(0), at};
  }

  const DeviceNetMaster& master_;
  Scope& scope_;
  DeviceNetDevice device_;
};

void give_room(IoSize& size, const Image& image, Area area, std::size_t at) {
  for (const Mapping& mapping : image.mappings) {
    if (size.rule == IoSize::Rule::at_most && mapping.use == Mapping::Use::data_of_any_size &&
        mapping.area == area && mapping.block.at == at) {
      size.bytes = mapping.block.bytes;
    }
  }
}

}  // namespace

void DeviceNetMaster::read(Section& section, Scope& scope) {
  member = read_devicenet_member(section, scope, devicenet::MacId{0});
  side = scope.field_side(section, name, devicenet::max_mac + 1);
  for (const Value& item : section["devices"].items()) {
    read_with_eds(item, "devices", scope, [&](const Value& device) {
      devices.push_back(DeviceReader(*this, scope).read(device));
    });
  }
}

void DeviceNetMaster::resolve(Scope& scope) {
  if (side.image.empty()) {
    return;
  }
  const Image& image = scope.config().images.at(side.image);
  for (DeviceNetDevice& device : devices) {
    for (std::size_t index = 0; index < device.places.size(); ++index) {
      devicenet::ConnectionSettings& connection = device.node.connections[index];
      give_room(connection.input, image, Area::inputs, device.places[index].input_at);
      give_room(connection.output, image, Area::outputs, device.places[index].output_at);
    }
  }
}

std::vector<std::string> DeviceNetMaster::describe() const {
  return {fmt::format("MAC ID {} on {}; devices: {}, on image {}", member.mac.value, member.bus,
                      devices.size(), side.image)};
}

}  // namespace fieldmux::config
