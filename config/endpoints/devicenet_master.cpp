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

devicenet::Map& map_of(devicenet::ScanList& list, Area area) {
  return area == Area::inputs ? list.input_map : list.output_map;
}

std::string label_of(const devicenet::MapEntry& entry) {
  return fmt::format("node {} {}", entry.mac.value, devicenet::connection_name(entry.kind));
}

void read_map(const Value& list, Area area, DeviceNetMaster& master, Scope& scope) {
  for (const Value& item : list.items()) {
    Section section = item.section();
    devicenet::MapEntry entry;
    assign(entry.bytes, section.required("bytes").integer<std::size_t>(0, devicenet::max_io_bytes));
    assign(entry.mac.value, section.required("mac").integer<std::uint8_t>(0, devicenet::max_mac));
    const auto kind =
        section.required("connection").choice<int>({"explicit", "poll", "strobe", "cos", "cyclic"});
    if (kind > 0) {
      entry.kind = static_cast<IoKind>(*kind - 1);
    }
    entry.at = scope.place(master.side.image,
                           {area,
                            {.bytes = entry.bytes},
                            Mapping::Use::data,
                            master.name,
                            label_of(entry),
                            item.position()},
                           section["at"].integer<std::size_t>(0, max_area_bytes - 1));
    map_of(master, area).push_back(entry);
  }
}

void read_milliseconds(std::chrono::milliseconds& setting, const Value& value, Duration min,
                       Duration max) {
  if (const auto duration = value.duration(min, max)) {
    setting = std::chrono::ceil<std::chrono::milliseconds>(*duration);
  }
}

class DeviceReader {
 public:
  /// With `has_maps`, the master's maps have been read, and the device has only sizes to give.
  DeviceReader(DeviceNetMaster& master, Scope& scope, bool has_maps)
      : master_(master), scope_(scope), has_maps_(has_maps) {}

  devicenet::ListedNode read(const Value& value) {
    Section section = value.section();
    read_mac(section.required("mac"));
    device_.node.key = read_key(section["key"]);
    assign(device_.stopped, section["stopped"].boolean());
    const Value explicit_connection = section["explicit"];
    read_milliseconds(device_.node.explicit_interval, explicit_connection.section()["interval"],
                      0ms, devicenet::max_interval);
    for (const IoKind kind : {IoKind::poll, IoKind::strobe, IoKind::cos, IoKind::cyclic}) {
      if (const Value connection = section[name_of(kind)]) {
        read_connection(connection, kind);
      }
    }
    if (has_maps_) {
      device_.node.yield_outputs_to_poll();
    }
    if (device_.node.connections.empty() && !explicit_connection && value.is_map()) {
      value.complain("a device needs a poll, strobe, cos or cyclic connection");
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
    if (has_maps_ || input || maps_all) {
      connection.input = read_direction(input, Area::inputs, kind);
    }
    if (has_maps_ || output || (maps_all && can_output)) {
      connection.output = read_direction(output, Area::outputs, kind);
    }
    device_.node.connections.push_back(connection);
  }

  IoSize read_direction(const Value& value, Area area, IoKind kind) {
    Section section = value.section();
    const bool is_strobe = kind == IoKind::strobe;
    const bool is_strobe_bit = is_strobe && area == Area::outputs;
    const std::size_t limit = is_strobe ? devicenet::strobe_bytes : devicenet::max_io_bytes;
    const BlockKeys keys = Scope::block_keys(section, is_strobe_bit ? 1 : limit);
    if (has_maps_) {
      if (keys.at) {
        section["at"].complain(
            "`input_map` and `output_map` place this master's data; leave it out");
      }
      return keys.bytes && !is_strobe_bit ? IoSize::exactly(*keys.bytes)
                                          : size_from_map(area, kind, is_strobe_bit);
    }
    const std::optional<std::size_t> bytes = is_strobe_bit ? keys.bytes.value_or(1) : keys.bytes;
    if (is_strobe_bit && bytes == 0) {
      return {};
    }
    devicenet::MapEntry entry{0, bytes.value_or(0), device_.node.mac, kind};
    const Mapping mapping{area,
                          {.bytes = entry.bytes},
                          bytes ? Mapping::Use::data : Mapping::Use::data_of_any_size,
                          master_.name,
                          label_of(entry),
                          keys.position};
    entry.at = scope_.place(master_.side.image, mapping, keys.at);
    if (bytes != 0) {
      map_of(master_, area).push_back(entry);
    }
    return bytes ? IoSize::exactly(*bytes) : IoSize::at_most(0);
  }

  /// A direction with no size of its own has the room of its first entry.
  IoSize size_from_map(Area area, IoKind kind, bool is_strobe_bit) const {
    for (const devicenet::MapEntry& entry : map_of(master_, area)) {
      if (entry.mac == device_.node.mac && entry.kind == kind &&
          (is_strobe_bit ? entry.bytes == 1 : entry.bytes > 0)) {
        return is_strobe_bit ? IoSize::exactly(1) : IoSize::at_most(entry.bytes);
      }
    }
    return {};
  }

  DeviceNetMaster& master_;
  Scope& scope_;
  bool has_maps_;
  devicenet::ListedNode device_;
};

/// For a direction that the layout has found room for.
void give_room(IoSize& size, devicenet::MapEntry& entry, const Image& image, Area area) {
  for (const Mapping& mapping : image.mappings) {
    if (size == IoSize::at_most(0) && mapping.use == Mapping::Use::data_of_any_size &&
        mapping.area == area && mapping.block.at == entry.at) {
      size.bytes = entry.bytes = mapping.block.bytes;
    }
  }
}

}  // namespace

void DeviceNetMaster::read(Section& section, Scope& scope) {
  member = read_devicenet_member(section, scope, devicenet::MacId{0});
  side = scope.field_side(section, name, devicenet::max_mac + 1);
  const Value inputs = section["input_map"];
  const Value outputs = section["output_map"];
  read_map(inputs, Area::inputs, *this, scope);
  read_map(outputs, Area::outputs, *this, scope);
  for (const Value& item : section["devices"].items()) {
    read_with_eds(item, "devices", scope, [&](const Value& device) {
      devices.push_back(DeviceReader(*this, scope, inputs || outputs).read(device));
    });
  }
}

void DeviceNetMaster::resolve(Scope& scope) {
  if (side.image.empty()) {
    return;
  }
  const Image& image = scope.config().images.at(side.image);
  for (devicenet::ListedNode& device : devices) {
    for (devicenet::ConnectionSettings& connection : device.node.connections) {
      for (const Area area : {Area::inputs, Area::outputs}) {
        for (devicenet::MapEntry& entry : map_of(*this, area)) {
          if (entry.mac == device.node.mac && entry.kind == connection.kind) {
            give_room(area == Area::inputs ? connection.input : connection.output, entry, image,
                      area);
          }
        }
      }
    }
  }
}

std::vector<std::string> DeviceNetMaster::describe() const {
  std::vector<std::string> lines{fmt::format("MAC ID {} on {}; devices: {}, on image {}",
                                             member.mac.value, member.bus, devices.size(),
                                             side.image)};
  for (const bool of_inputs : {true, false}) {
    for (const devicenet::MapEntry& entry : of_inputs ? input_map : output_map) {
      if (!(of_inputs ? carries_input(entry) : carries_output(entry))) {
        lines.push_back(fmt::format("no data flows through the {} {} bytes at {} for {}",
                                    entry.bytes, of_inputs ? "input" : "output", entry.at,
                                    label_of(entry)));
      }
    }
  }
  return lines;
}

}  // namespace fieldmux::config
