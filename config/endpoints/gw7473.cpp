#include "config/endpoints/gw7473.hpp"

#include <fmt/format.h>

#include "config/device_edits.hpp"
#include "config/endpoints/modbus_server.hpp"
#include "config/reading/value.hpp"
#include "config/serial_port.hpp"
#include "config/state/source.hpp"

namespace fieldmux::config {
namespace {

using Changes = tl::expected<std::vector<Change>, std::string>;

/// The lowest free place, once the adapter and those past the total have gone.
std::optional<std::size_t> find_room(const Config& config, const EnipScanner& scanner,
                                     const gw7473::AdapterRecord& record, Area area) {
  const Image& image = config.images.at(scanner.side.image);
  std::vector<Block> taken;
  for (const Mapping& mapping : image.mappings) {
    const bool is_adapter = mapping.endpoint == scanner.name && mapping.use == Mapping::Use::data;
    if (mapping.area == area && mapping.use != Mapping::Use::window && !is_adapter) {
      taken.push_back(mapping.block);
    }
  }
  for (std::size_t index = 0; index < std::min(scanner.adapters.size(), record.total); ++index) {
    if (index != record.number) {
      taken.push_back(scanner.adapters[index].block(area));
    }
  }
  std::ranges::sort(taken, {}, &Block::at);
  Block room{0, area == Area::inputs ? record.adapter.input_bytes : record.adapter.output_bytes};
  for (const Block& block : taken) {
    if (block.at < room.end()) {
      room.at = std::max(room.at, block.end());
    }
  }
  return room.end() <= image.size(area) ? std::optional(room.at) : std::nullopt;
}

std::string slices_text(const gw7473::Slices& slices) {
  std::vector<std::string> keys;
  for (std::size_t part = 0; part < slices.size(); ++part) {
    if (slices[part] != gw7473::Slice{}) {
      keys.push_back(fmt::format("{}: {{bytes: {}, offset: {}}}", gw7473::part_names[part],
                                 slices[part].bytes, slices[part].offset));
    }
  }
  return fmt::format("{{{}}}", fmt::join(keys, ", "));
}

/// An adapter that keeps its address also keeps the settings that a record does not have.
tl::expected<std::string, std::string> new_entry(const Config& config, const EnipScanner& scanner,
                                                 const gw7473::AdapterRecord& record,
                                                 const Yaml& list) {
  const gw7473::Adapter& adapter = record.adapter;
  const auto input_at = find_room(config, scanner, record, Area::inputs);
  const auto output_at = find_room(config, scanner, record, Area::outputs);
  if (!input_at || !output_at) {
    return tl::unexpected("the image " + scanner.side.image + " has no room for the adapter");
  }
  const std::string host = enip::Ipv4{adapter.address}.text();
  const bool is_same_device =
      record.number < scanner.adapters.size() && scanner.adapters[record.number].host == host;
  const enip::TargetSettings old =
      is_same_device ? scanner.adapters[record.number].target : enip::TargetSettings{};
  std::string keys =
      fmt::format("host: {}, input: {{instance: {}, bytes: {}, at: {}, run_idle: {}}}, modbus: {}",
                  host, adapter.input_instance, adapter.input_bytes, *input_at,
                  old.input.run_idle_header, slices_text(adapter.slices));
  if (adapter.output_bytes > 0) {
    keys += fmt::format(", output: {{instance: {}, bytes: {}, at: {}, run_idle: {}}}",
                        adapter.output_instance, adapter.output_bytes, *output_at,
                        !old.output || old.output->run_idle_header);
  } else if (adapter.output_instance != 0) {
    keys += fmt::format(", heartbeat: {}", adapter.output_instance);
  }
  Yaml entry = node_of("{" + keys + ", config: {instance: 100}}");
  for (const std::string key : {"name", "rpi", "timeout", "multicast", "key", "keying", "config"}) {
    if (const Yaml kept =
            is_same_device ? find_key(*list->children[record.number], key) : nullptr) {
      entry = with_key(entry, key, kept);
    }
  }
  return flow_text(*entry, false);
}

std::optional<std::string> find_mistake(const EnipScanner& scanner,
                                        const gw7473::AdapterRecord& record) {
  const std::size_t listed = scanner.adapters.size();
  if (const std::size_t limit = std::max(gw7473::max_adapters, listed); record.total > limit) {
    return fmt::format("the total is {}, the limit is {}", record.total, limit);
  }
  if (record.number >= std::max<std::size_t>(record.total, 1) || record.number > listed) {
    return fmt::format("there is no adapter {} in a total of {}, with {} written so far",
                       record.number, record.total, listed);
  }
  if (record.total == 0) {
    return std::nullopt;
  }
  const enip::Ipv4 address{record.adapter.address};
  if (address.value == 0 || address.value >> 28 >= 0xE) {
    return address.text() + " is not the address of a device";
  }
  for (std::size_t part = 0; part < gw7473::part_names.size(); ++part) {
    const std::size_t added = record.adapter.slices[part].bytes;
    std::size_t end = added;
    for (std::size_t index = 0; index < record.number; ++index) {
      end += scanner.adapters[index].slices[part].bytes;
    }
    if (added > 0 && end > gw7473::buffer_bytes) {
      return fmt::format("`{}` would have {} bytes, the limit is {}", gw7473::part_names[part], end,
                         gw7473::buffer_bytes);
    }
  }
  return std::nullopt;
}

const ImageUnit* box_unit(const Units& units, const std::string& scanner) {
  const auto* unit = std::get_if<ImageUnit>(&units.target);
  return unit != nullptr && unit->field == scanner ? unit : nullptr;
}

bool covers(const Units& units, std::uint8_t unit) {
  return units.first <= unit && unit <= units.last;
}

}  // namespace

gw7473::Slices read_slices(const Value& value, const enip::TargetSettings& target) {
  const std::uint16_t inputs = target.input.bytes;
  const std::uint16_t outputs = target.output ? target.output->bytes : 0;
  if (!value) {
    return {{{inputs}, {}, {inputs}, {}, {outputs}, {outputs}}};
  }
  gw7473::Slices slices{};
  Section section = value.section();
  for (std::size_t part = 0; part < slices.size(); ++part) {
    const Value given = section[gw7473::part_names[part]];
    if (!given) {
      continue;
    }
    Section keys = given.section();
    gw7473::Slice& slice = slices[part];
    assign(slice.bytes, keys.required("bytes").integer<std::uint16_t>());
    assign(slice.offset, keys["offset"].integer<std::uint16_t>());
    const std::uint16_t size = gw7473::is_output(part) ? outputs : inputs;
    if (slice.bytes > 0 && slice.offset + slice.bytes > size) {
      given.complain(fmt::format("{} bytes from offset {} do not fit an assembly of {}",
                                 slice.bytes, slice.offset, size));
    }
  }
  return slices;
}

gw7473::Adapter record_of(const ScannedAdapter& adapter) {
  const enip::TargetSettings& target = adapter.target;
  const auto address = IpAddress::parse(adapter.host);
  const auto output =
      target.output.value_or(enip::TargetSettings::Output{target.heartbeat_instance});
  return {address ? enip::Ipv4::of(*address).value : 0,
          target.input.instance,
          target.input.bytes,
          output.instance,
          output.bytes,
          adapter.slices};
}

Changes adapter_changes(const Config& config, const EnipScanner& scanner,
                        const gw7473::AdapterRecord& record) {
  const std::vector<ScannedAdapter>& adapters = scanner.adapters;
  const bool is_unchanged = record.number < std::min(adapters.size(), record.total) &&
                            record_of(adapters[record.number]) == record.adapter;
  if (is_unchanged && record.total >= adapters.size()) {
    return std::vector<Change>{};
  }
  if (auto mistake = is_unchanged ? std::nullopt : find_mistake(scanner, record)) {
    return tl::unexpected(std::move(*mistake));
  }
  const Yaml list = config.source->endpoint_key(scanner.name, "adapters");
  std::vector<std::string> entries;
  for (std::size_t index = 0; index < std::min(adapters.size(), record.total); ++index) {
    entries.push_back(flow_text(*pinned_entry(list->children[index], adapters[index]), false));
  }
  if (!is_unchanged && record.total > 0) {
    auto entry = new_entry(config, scanner, record, list);
    if (!entry) {
      return tl::unexpected(entry.error());
    }
    entries.resize(std::max(entries.size(), record.number + 1));
    entries[record.number] = std::move(*entry);
  }
  return std::vector<Change>{
      {"endpoints", scanner.name, "adapters", fmt::format("[{}]", fmt::join(entries, ", "))}};
}

gw7473::NetworkRecord modbus_settings(const Config& config, const std::string& scanner,
                                      std::uint8_t unit) {
  std::optional<gw7473::NetworkRecord> found;
  std::optional<serial::LineSettings> line;
  for (const ModbusServer* server : servers_of(config, scanner)) {
    for (const Units& units : server->units) {
      const ImageUnit* box = box_unit(units, scanner);
      if (box != nullptr && (!found || covers(units, unit))) {
        found = {.net_id = covers(units, unit) ? unit : units.first, .line = box->spare_line};
      }
    }
    if (!server->listener && !line) {
      line = config.serial_ports.at(server->serial_port)->line();
    }
  }
  return {.net_id = found->net_id, .line = line.value_or(found->line)};
}

Changes modbus_changes(const Config& config, const std::string& scanner,
                       const gw7473::NetworkRecord& before, const gw7473::NetworkRecord& after) {
  const std::map<std::string, std::string> line_keys{{"baud", std::to_string(after.line.baud)},
                                                     {"format", to_string(after.line.format)}};
  const std::vector<const ModbusServer*> servers = servers_of(config, scanner);
  const bool keeps_spare_line =
      before.line != after.line &&
      std::ranges::all_of(servers, [](auto* server) { return server->listener.has_value(); });
  std::vector<Change> changes;
  for (const ModbusServer* server : servers) {
    const Yaml old_units = config.source->endpoint_key(server->name, "units");
    YamlNode new_units = *old_units;
    for (std::size_t index = 0; index < server->units.size(); ++index) {
      const Units& units = server->units[index];
      if (box_unit(units, scanner) == nullptr || !covers(units, before.net_id)) {
        continue;
      }
      if (before.net_id != after.net_id && units.first != units.last) {
        return tl::unexpected(server->name + " shows the box as a range of units, not as one");
      }
      if (before.net_id != after.net_id) {
        new_units.children[2 * index] = node_of(std::to_string(after.net_id));
      }
      for (const auto& [key, value] : line_keys) {
        Yaml& keys = new_units.children[2 * index + 1];
        keys = keeps_spare_line ? with_key(keys, key, node_of(value)) : keys;
      }
    }
    if (new_units.children != old_units->children) {
      changes.push_back({"endpoints", server->name, "units", flow_text(new_units, false)});
    }
    for (const auto& [key, value] : line_keys) {
      if (!server->listener && before.line != after.line) {
        changes.push_back({"serial_ports", server->serial_port, key, value});
      }
    }
  }
  return changes;
}

}  // namespace fieldmux::config
