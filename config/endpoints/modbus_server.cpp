#include "config/endpoints/modbus_server.hpp"

#include <fmt/core.h>

#include "config/endpoints/devicenet_master.hpp"
#include "config/endpoints/enip_scanner.hpp"
#include "config/scope.hpp"
#include "config/serial_port.hpp"
#include "protocols/profiles/i7243d_commands.hpp"

namespace fieldmux::config {
namespace {

constexpr unsigned last_serial_unit = 247;

std::vector<modbus::AddressRange> read_ranges(const Value& list) {
  std::vector<modbus::AddressRange> ranges;
  for (const Value& item : list.items()) {
    if (const auto span = item.span(0xFFFF)) {
      ranges.push_back({span->first, span->last});
    }
  }
  return ranges;
}

modbus::WritePolicy read_writable(const Value& value) {
  Section section = value.section();
  return {read_ranges(section["coils"]), read_ranges(section["registers"])};
}

void read_i7243d(const ImageUnit& unit, const std::string& server, Position position,
                 Scope& scope) {
  for (const Area area : {Area::inputs, Area::outputs}) {
    scope.place(unit.image,
                {area,
                 {0, i7243d::area_bytes},
                 Mapping::Use::window,
                 server,
                 "I-7243D data area",
                 position},
                0);
  }
}

void read_gw7473(ImageUnit& unit, Section& section, Scope& scope) {
  unit.spare_line = gw7473::default_line;
  assign(unit.spare_line.baud, section["baud"].rate(serial::min_baud, serial::max_baud));
  assign(unit.spare_line.format, section["format"].parse(serial::parse_format));
  if (!unit.image.empty()) {
    // Sizes that the file gives take the place of these.
    Image& image = scope.config().images.at(unit.image);
    image.input_bytes = image.output_bytes = gw7473::max_adapters * gw7473::max_assembly_bytes;
  }
}

ImageUnit read_image_unit(Section& section, const std::string& server, Scope& scope) {
  ImageUnit unit{.image = scope.use_image(section.required("image")),
                 .refuse_stale = section["stale"].choice<int>({"serve", "exception"}) == 1};
  const Value profile = section["profile"];
  unit.profile = profile.choice<UnitProfile>({"i7243d", "gw7473"});
  if (!unit.profile) {
    if (profile) {
      section.ignore_other_keys();
    }
    return unit;
  }
  const bool is_i7243d = unit.profile == UnitProfile::i7243d;
  const Value field = section.required(is_i7243d ? "master" : "scanner");
  unit.field = field.name().value_or("");
  unit.field_position = field.position();
  if (is_i7243d) {
    read_i7243d(unit, server, profile.position(), scope);
  } else {
    read_gw7473(unit, section, scope);
  }
  return unit;
}

template <class Field>
void check_field(const ImageUnit& unit, std::string_view type, Scope& scope) {
  const Field* field = scope.config().find<Field>(unit.field);
  if (field == nullptr) {
    scope.complain(unit.field_position,
                   fmt::format("there is no {} named {}", type, quoted_text(unit.field)));
  } else if (field->side.image != unit.image && !field->side.image.empty()) {
    scope.complain(unit.field_position, fmt::format("{} uses the image {}, but this unit shows {}",
                                                    unit.field, field->side.image, unit.image));
  }
}

RoutedUnit read_routed_unit(Section& section, const Units& units, Scope& scope) {
  RoutedUnit route{.link = read_link(section, scope), .first_unit = units.first};
  assign(route.first_unit,
         section["unit"].integer<std::uint8_t>(0, 255 - units.last + units.first));
  assign(route.cache, section["cache"].duration(0s, 1h));
  assign(route.broadcast_reply, section["broadcast_reply"].boolean());
  return route;
}

Units read_units(const Value& key, const Value& value, const ModbusServer& server, Scope& scope) {
  const auto span = key.span(255);
  Units units;
  if (span) {
    units.first = static_cast<std::uint8_t>(span->first);
    units.last = static_cast<std::uint8_t>(span->last);
    for (const Units& other : server.units) {
      if (units.first <= other.last && other.first <= units.last) {
        key.complain(fmt::format("unit {} is mapped twice; the ranges overlap",
                                 std::max(units.first, other.first)));
      }
    }
    if (!server.listener && (units.first == 0 || units.last > last_serial_unit)) {
      key.complain("a slave on a serial line answers as units 1 to 247");
    }
  }
  Section section = value.section();
  if (section["serial"] || section["connect"]) {
    units.target = read_routed_unit(section, units, scope);
  } else {
    units.target = read_image_unit(section, server.name, scope);
  }
  assign(units.read_only, section["read_only"].boolean());
  if (const Value writable = section["writable"]) {
    units.writable = read_writable(writable);
  }
  return units;
}

std::string describe_target(const Units& units) {
  if (const auto* image = std::get_if<ImageUnit>(&units.target)) {
    const char* box = image->profile == UnitProfile::i7243d ? "an I-7243D" : "a GW-7473";
    return "image " + image->image +
           (image->profile ? fmt::format(", as {} over {}", box, image->field) : "");
  }
  const auto& route = std::get<RoutedUnit>(units.target);
  return route.first_unit == units.first
             ? route.link.text
             : fmt::format("{}, from unit {}", route.link.text, route.first_unit);
}

}  // namespace

void ModbusServer::read(Section& section, Scope& scope) {
  if (const Value serial = section["serial"]) {
    serial_port = use_serial_port(serial, PortUse::modbus_slave, scope);
    assign(reply_timeout, section["reply_timeout"].duration(10ms, 1min));
    if (const Value listen = section["listen"]) {
      listen.complain("give `listen` or `serial`, not both; use two endpoints for both");
    }
  } else {
    listener = scope.listener(section, section.required("listen"), {.idle_timeout = 10min});
    assign(request_timeout, section["request_timeout"].duration(100ms, 10min));
    assign(client_queue, section["client_queue"].integer<std::size_t>(1, 1024));
  }
  remote_config = scope.remote_config(section);
  const bool read_only = section["read_only"].boolean().value_or(false);
  for (const auto& entry : section.required("units").entries()) {
    Units mapped = read_units(entry.first, entry.second, *this, scope);
    mapped.read_only = mapped.read_only || read_only;
    units.push_back(std::move(mapped));
  }
}

void ModbusServer::resolve(Scope& scope) {
  for (const Units& mapped : units) {
    const auto* unit = std::get_if<ImageUnit>(&mapped.target);
    if (unit == nullptr || unit->field.empty() || unit->image.empty()) {
      continue;
    }
    if (unit->profile == UnitProfile::i7243d) {
      check_field<DeviceNetMaster>(*unit, "devicenet_master", scope);
    } else {
      check_field<EnipScanner>(*unit, "enip_scanner", scope);
    }
  }
}

std::vector<const ModbusServer*> servers_of(const Config& config, const std::string& field) {
  const auto shows_field = [&](const Units& units) {
    const auto* unit = std::get_if<ImageUnit>(&units.target);
    return unit != nullptr && unit->field == field;
  };
  std::vector<const ModbusServer*> servers;
  for (const auto& endpoint : config.endpoints) {
    const auto* server = dynamic_cast<const ModbusServer*>(endpoint.get());
    if (server != nullptr && std::ranges::any_of(server->units, shows_field)) {
      servers.push_back(server);
    }
  }
  return servers;
}

std::vector<std::string> ModbusServer::describe() const {
  std::vector<std::string> lines{listener ? "listens on " + listener->address.text()
                                          : "slave on " + serial_port};
  for (const Units& mapped : units) {
    const std::string numbers = mapped.first == mapped.last
                                    ? fmt::format("unit {}", mapped.first)
                                    : fmt::format("units {}-{}", mapped.first, mapped.last);
    lines.push_back(fmt::format("{}: {}{}", numbers, describe_target(mapped),
                                mapped.read_only ? ", read-only" : ""));
  }
  return lines;
}

}  // namespace fieldmux::config
