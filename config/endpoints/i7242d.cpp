#include "config/endpoints/i7242d.hpp"

#include <fmt/core.h>

#include <utility>

#include "config/scope.hpp"

namespace fieldmux::config {
namespace {

namespace i7242d = fieldmux::profiles::i7242d;

devicenet::ImagePiece piece_of(const ModbusCommand& command) {
  return {command.at, command.poll.bytes()};
}

devicenet::DataPoint point_of(const i7242d::Assembly& assembly, const ModbusClient& client) {
  devicenet::DataPoint point{.instance = assembly.instance,
                             .is_output = is_output(assembly.kind),
                             .name = std::string(name(assembly.kind))};
  for (const std::size_t index : assembly.commands) {
    point.pieces.push_back(piece_of(client.commands[index]));
  }
  return point;
}

devicenet::DataPoint point_of(std::size_t index, const ModbusClient& client) {
  const i7242d::Kind kind = i7242d::kind_of(client.commands[index].poll);
  return {.class_id = i7242d::device_class,
          .instance = static_cast<std::uint8_t>(index + 1),
          .attribute = data_attribute(kind),
          .is_output = is_output(kind),
          .pieces = {piece_of(client.commands[index])},
          .name = fmt::format("{} of device {}", name(kind), index + 1)};
}

}  // namespace

void I7242d::read(Section& section, Scope& scope, DeviceNetSlave& slave) {
  slave.wire.identity = i7242d::identity();
  slave.wire.ack_timeout_ms = 20;
  slave.wire.poll_trigger = 0x82;
  slave.wire.icpdas_errors = true;
  client.read(section);
  if (!client.name.empty()) {
    // Two of them could not agree on the period of silence.
    scope.take("the client " + client.name + " under the profile i7242d", section["client"]);
  }
  slave.image = scope.use_image(section["image"]);
  assign(silence, section["silence"].duration(0s, i7242d::max_silence));
  assign(user_commands, section["user_commands"].choice<UserCommands>({"any", "reads", "none"}));
  read_alarm(section["alarm_at"], scope, slave);
}

void I7242d::read_alarm(const Value& value, Scope& scope, const DeviceNetSlave& slave) {
  alarm_at = value.integer<std::size_t>(0, max_area_bytes - 1);
  if (!alarm_at) {
    return;
  }
  const auto* earlier = scope.config().find<ModbusClient>(client.name);
  if (earlier == nullptr && slave.image.empty()) {
    return value.complain("give `image` too, or put the client before this endpoint");
  }
  scope.place(
      earlier != nullptr ? earlier->side.image : slave.image,
      {Area::inputs, {.bytes = 1}, Mapping::Use::status, slave.name, "alarm", value.position()},
      alarm_at);
}

void I7242d::resolve(Scope& scope, DeviceNetSlave& slave) {
  const ModbusClient* source = client.resolve(scope, slave.image, i7242d::max_commands);
  if (source == nullptr) {
    return;
  }
  slave.image = source->side.image;
  slave.uses.emplace("images", slave.image);
  for (const ModbusCommand& command : source->commands) {
    commands.push_back({command.unit, command.poll});
  }
  for (const i7242d::Assembly& assembly : assemblies_of(commands)) {
    client.check_assembly(scope, *source, assembly.commands, name(assembly.kind),
                          devicenet::max_io_bytes);
    slave.wire.points.push_back(point_of(assembly, *source));
  }
  for (std::size_t index = 0; index < commands.size(); ++index) {
    slave.wire.points.push_back(point_of(index, *source));
  }
}

std::vector<std::string> I7242d::describe() const {
  std::vector<std::string> lines;
  lines.reserve(commands.size());
  std::map<i7242d::Kind, std::size_t> filled;
  for (const i7242d::Command& command : commands) {
    const i7242d::Kind kind = i7242d::kind_of(command.poll);
    const std::size_t at = std::exchange(filled[kind], filled[kind] + command.poll.bytes());
    lines.push_back(fmt::format(
        "class 0x64 instance {}: {} command {}, unit {}, address {}, count {}; {} bytes {}-{}",
        lines.size() + 1, client.name, lines.size(), number(command.unit), command.poll.address,
        command.poll.count, name(kind), at, filled[kind] - 1));
  }
  return lines;
}

}  // namespace fieldmux::config
