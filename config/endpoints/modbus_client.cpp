#include "config/endpoints/modbus_client.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "config/scope.hpp"

namespace fieldmux::config {
namespace {

/// The keys that the endpoint may give for all of its commands.
void read_manner(Section& section, modbus::PollCommand& poll) {
  assign(poll.interval, section["interval"].duration(1ms, 24h));
  assign(poll.byte_order, section["byte_order"].choice<modbus::ByteOrder>(
                              {"as_is", "swap", "swap_words", "swap_both"}));
  assign(poll.write_mode, section["write"].choice<modbus::WriteMode>({"on_change", "cyclic"}));
}

/// Manuals often put a digit for the table in front of a number that counts from 1. This gives the
/// address that a value of five or six decimal digits would then stand for.
std::optional<std::int64_t> address_in_manual(const Value& value) {
  const std::string text = value ? value.node()->text : "";
  const std::int64_t written = parse_integer(text).value_or(0);
  if ((text.size() != 5 && text.size() != 6) || text.find_first_of("134") != 0) {
    return std::nullopt;
  }
  const std::int64_t from_one = written % (text.size() == 5 ? 10'000 : 100'000);
  return from_one > 0 ? std::optional(from_one - 1) : std::nullopt;
}

std::string notation_words(const Value& value, std::int64_t address) {
  return fmt::format(
      "{} looks like 40001-style notation, but addresses are as on the wire; write {}",
      value.node()->text, address);
}

void read_address(const Value& value, modbus::PollCommand& poll, Problems& warnings) {
  const auto meant = address_in_manual(value);
  if (meant && value.node()->text.size() == 6) {
    return value.complain(notation_words(value, *meant));
  }
  assign(poll.address, value.integer<std::uint16_t>());
  // Many devices do have registers from 10001 on.
  const bool reads_discrete_inputs = poll.function == modbus::Function::read_discrete_inputs;
  if (meant && value.node()->text.starts_with('1') == reads_discrete_inputs) {
    warnings.push_back(
        {value.position(), fmt::format("warning: address: {}, or 0x{:04X} if that address is meant",
                                       notation_words(value, *meant), poll.address)});
  }
}

modbus::PollCommand read_poll(Section& section, modbus::PollCommand poll, Problems& warnings) {
  if (const auto function = section.required("function").integer<std::uint8_t>()) {
    poll.function = modbus::Function{*function};
  }
  read_address(section.required("address"), poll, warnings);
  assign(poll.count, section["count"].integer<std::uint16_t>(1));
  read_manner(section, poll);
  const Value write = section["write"];
  if (const auto mistake = modbus::find_mistake(poll)) {
    section.value().complain(*mistake);
  } else if (write && !poll.writes()) {
    write.complain("this command reads");
  }
  return poll;
}

ModbusCommand read_command(const Value& value, ModbusClient& client,
                           const modbus::PollCommand& defaults, Scope& scope) {
  Section section = value.section();
  ModbusCommand command{.link = read_link(section, scope),
                        .poll = read_poll(section, defaults, client.warnings)};
  const Value unit = section.required("unit");
  command.unit = modbus::UnitId{unit.integer<std::uint8_t>().value_or(1)};
  if (command.link.is_serial() && command.unit == modbus::UnitId::broadcast &&
      !command.poll.writes()) {
    unit.complain("unit 0 is a broadcast on a serial line, so nobody would answer this read");
  }
  const modbus::PollCommand& poll = command.poll;
  const std::string label = fmt::format(
      "command {}: {} unit {}, function {}, address {}", client.commands.size(), command.link.text,
      number(command.unit), static_cast<int>(poll.function), poll.address);
  command.at = scope.place(client.side.image,
                           {poll.writes() ? Area::outputs : Area::inputs,
                            {.bytes = poll.bytes()},
                            Mapping::Use::data,
                            client.name,
                            label,
                            value.position()},
                           section["at"].integer<std::size_t>(0, max_area_bytes - 1));
  return command;
}

}  // namespace

void ModbusClient::read(Section& section, Scope& scope) {
  const Value list = section.required("commands");
  const std::vector<Value> items = list.items();
  if (items.size() > max_commands) {
    list.complain(fmt::format("an endpoint has at most {} commands", max_commands));
  }
  side = scope.field_side(section, name, items.size());
  const Value status = section["status_at"];
  status_at = status.integer<std::size_t>(0, max_area_bytes - 1);
  if (status_at) {
    const Block block{.bytes = 2 * items.size()};
    scope.place(
        side.image,
        {Area::inputs, block, Mapping::Use::status, name, "status codes", status.position()},
        status_at);
  }
  modbus::PollCommand defaults;
  read_manner(section, defaults);
  for (const Value& item : items) {
    commands.push_back(read_command(item, *this, defaults, scope));
  }
}

void ClientReference::read(Section& section) {
  const Value client = section.required("client");
  name = client.name().value_or("");
  position = client.position();
}

const ModbusClient* ClientReference::resolve(Scope& scope, const std::string& image,
                                             std::size_t most_commands) const {
  const auto* client = scope.config().find<ModbusClient>(name);
  if (client == nullptr) {
    if (!name.empty()) {
      scope.complain(position, fmt::format("client: no modbus_client is called '{}'", name));
    }
    return nullptr;
  }
  if (client->side.image.empty()) {
    return nullptr;
  }
  if (!image.empty() && image != client->side.image) {
    scope.complain(position, fmt::format("client: {} is on the image {}, but this endpoint on {}",
                                         name, client->side.image, image));
    return nullptr;
  }
  if (client->commands.empty() || client->commands.size() > most_commands) {
    scope.complain(position, fmt::format("client: {} has {} commands; the profile takes 1 to {}",
                                         name, client->commands.size(), most_commands));
    return nullptr;
  }
  return client;
}

void ClientReference::check_assembly(Scope& scope, const ModbusClient& client,
                                     const std::vector<std::size_t>& commands,
                                     std::string_view title, std::size_t most_bytes) const {
  std::size_t bytes = 0;
  for (const std::size_t index : commands) {
    const ModbusCommand& command = client.commands[index];
    bytes += command.poll.bytes();
    // One part of the assembly would silently overwrite another.
    const auto shares_outputs = [&](const ModbusCommand& other) {
      return command.poll.writes() && other.poll.writes() && other.at < command.block().end() &&
             command.at < other.block().end();
    };
    const auto earlier = std::span(client.commands).first(index);
    if (const auto other = std::ranges::find_if(earlier, shares_outputs); other != earlier.end()) {
      scope.complain(position, fmt::format("client: commands {} and {} share output bytes, but the "
                                           "controller gives each its own; change their `at`",
                                           other - earlier.begin(), index));
    }
  }
  if (bytes > most_bytes) {
    scope.complain(position, fmt::format("client: the {} assembly would have {} bytes, but at most "
                                         "{} can be carried",
                                         title, bytes, most_bytes));
  }
}

std::vector<std::string> ModbusClient::describe() const {
  return {fmt::format("commands: {}, on image {}", commands.size(), side.image)};
}

}  // namespace fieldmux::config
