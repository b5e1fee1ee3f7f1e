#include "config/endpoints/devicenet_slave.hpp"

#include <fmt/core.h>

#include <utility>

#include "config/can_bus.hpp"
#include "config/endpoints/can8x24.hpp"
#include "config/endpoints/i7242d.hpp"
#include "config/scope.hpp"
#include "config/state/source.hpp"

namespace fieldmux::config {
namespace {

using devicenet::DataPoint;
using devicenet::IoPaths;

template <class Profile>
std::shared_ptr<SlaveProfile> make() {
  return std::make_shared<Profile>();
}

const std::map<std::string, std::shared_ptr<SlaveProfile> (*)()> profiles{
    {"can8x24", make<Can8x24>},
    {"i7242d", make<I7242d>},
};

struct PathKey {
  std::string_view key;
  std::optional<std::size_t> IoPaths::*connection;
};

constexpr std::array path_keys{PathKey{"output", &IoPaths::output}, PathKey{"poll", &IoPaths::poll},
                               PathKey{"strobe", &IoPaths::strobe},
                               PathKey{"cos", &IoPaths::production}};

/// An assembly's number, a map that names any attribute, or `none`.
Buffer read_path(const Value& value) {
  if (value.is_word("none")) {
    return {};
  }
  if (!value.is_map()) {
    return DataPoint{.instance = value.integer<std::uint8_t>(1).value_or(1)}.path();
  }
  Section section = value.section();
  return DataPoint{cip::ClassId{section.required("class").integer<std::uint8_t>(1).value_or(1)},
                   section.required("instance").integer<std::uint8_t>(1).value_or(1),
                   section.required("attribute").integer<std::uint8_t>(1).value_or(1)}
      .path();
}

std::string title_of(const DataPoint* point) {
  if (point == nullptr) {
    return "nothing";
  }
  return point->is_assembly()
             ? fmt::format("0x{:02X}", point->instance)
             : fmt::format("class 0x{:02X} instance {} attribute 0x{:02X}",
                           static_cast<int>(point->class_id), point->instance, point->attribute);
}

std::string describe_assembly(const DataPoint& point) {
  std::string line =
      fmt::format("assembly {}: {}, {} bytes", title_of(&point), point.name, point.bytes());
  std::string_view lead = point.is_output ? ", to outputs " : ", from inputs ";
  for (const devicenet::ImagePiece piece : point.pieces) {
    if (piece.bytes > 0) {
      line += fmt::format("{}{}", std::exchange(lead, ", "), piece.at);
      line += piece.bytes > 1 ? fmt::format("-{}", piece.at + piece.bytes - 1) : "";
    }
  }
  return line;
}

}  // namespace

void DeviceNetSlave::read(Section& section, Scope& scope) {
  // A tool knows a node by its serial number, so that must not follow a MAC ID that is set
  // remotely.
  const auto written_mac =
      parse_integer(scope.config().source->written({"endpoints", name}, "mac"));
  wire.identity.serial = static_cast<std::uint32_t>(written_mac.value_or(0)) + 1;
  read_profile(section, scope);
  member = read_devicenet_member(section, scope, std::nullopt, wire.identity);
  wire.mac = member.mac;
  wire.identity = member.identity;
  if (!member.bus.empty()) {
    wire.baud_rate = devicenet::baud_rate_of(scope.config().can_buses.at(member.bus)->bitrate);
  }
  wire.remote_config = scope.remote_config(section);
  const Value heartbeat = section["heartbeat"];
  if (const auto interval = heartbeat.duration_or_never(1s, 255s)) {
    wire.heartbeat_seconds = static_cast<std::uint8_t>(*interval / 1s);
    if (*interval % 1s != 0s) {
      heartbeat.complain("the interval must be whole seconds");
    }
  }
  withhold_stale = section["stale"].choice<int>({"serve", "idle"}) == 1;
  read_paths(section["paths"]);
  if (!profile && section["profile"]) {
    section.ignore_other_keys();
  }
}

void DeviceNetSlave::read_profile(Section& section, Scope& scope) {
  const Value value = section["profile"];
  profile_name = Scope::reference(value, profiles);
  if (!profile_name.empty()) {
    profile = profiles.at(profile_name)();
    profile->read(section, scope, *this);
  } else if (!value) {
    image = scope.use_image(section.required("image"));
    input = scope.window(section["input"], image, Area::inputs, name, devicenet::max_io_bytes);
    output = scope.window(section["output"], image, Area::outputs, name, devicenet::max_io_bytes);
  }
}

void DeviceNetSlave::read_paths(const Value& value) {
  Section section = value.section();
  for (const PathKey& row : path_keys) {
    if (const Value path = section[row.key]) {
      wanted_paths_.push_back({row.connection, read_path(path), path.position()});
    }
  }
}

void DeviceNetSlave::resolve(Scope& scope) {
  if (profile) {
    profile->resolve(scope, *this);
  } else {
    scope.resolve_window(input, image, Area::inputs, devicenet::max_io_bytes);
    scope.resolve_window(output, image, Area::outputs, devicenet::max_io_bytes);
    wire.use_two_assemblies({input.block.at, input.block.bytes},
                            {output.block.at, output.block.bytes});
  }
  if (wire.points.empty()) {
    return;  // The profile has named its mistake.
  }
  if (wire.paths == IoPaths{}) {
    wire.use_first_assemblies();
  }
  resolve_paths(scope);
}

void DeviceNetSlave::resolve_paths(Scope& scope) {
  for (const WantedPath& wanted : wanted_paths_) {
    const bool is_output = wanted.connection == &IoPaths::output;
    std::optional<std::size_t>& chosen = wire.paths.*wanted.connection;
    std::string assemblies;
    chosen.reset();
    for (std::size_t index = 0; index < wire.points.size(); ++index) {
      const DataPoint& point = wire.points[index];
      if (point.is_output == is_output) {
        chosen = point.path() == wanted.path ? index : chosen;
        assemblies += point.is_assembly() ? title_of(&point) + ", " : "";
      }
    }
    if (!chosen && !wanted.path.empty()) {
      scope.complain(wanted.position,
                     fmt::format("paths: the slave has no such {}; choose one of: {}none",
                                 is_output ? "output" : "input", assemblies));
    }
  }
}

std::vector<std::string> DeviceNetSlave::describe() const {
  std::vector lines{fmt::format("MAC ID {} on {}, on image {}{}", member.mac.value, member.bus,
                                image, profile ? ", profile " + profile_name : "")};
  for (const DataPoint& point : wire.points) {
    if (point.is_assembly()) {
      lines.push_back(describe_assembly(point));
    }
  }
  const IoPaths& paths = wire.paths;
  lines.push_back(
      fmt::format("consumes {}; produces {} for poll, {} for strobe, {} for cos and cyclic",
                  title_of(wire.point(paths.output)), title_of(wire.point(paths.poll)),
                  title_of(wire.point(paths.strobe)), title_of(wire.point(paths.production))));
  if (profile) {
    std::ranges::move(profile->describe(), std::back_inserter(lines));
  }
  return lines;
}

}  // namespace fieldmux::config
