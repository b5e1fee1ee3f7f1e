#include "config/device_edits.hpp"

#include <fmt/core.h>

#include "config/endpoints/devicenet_master.hpp"
#include "config/endpoints/enip_scanner.hpp"
#include "config/endpoints/modbus_server.hpp"
#include "config/load.hpp"
#include "config/reading/scalars.hpp"
#include "config/reading/yaml_text.hpp"
#include "config/state/source.hpp"

namespace fieldmux::config {
namespace {

using Verb = DeviceEdit::Verb;
using Changes = tl::expected<std::vector<Change>, std::string>;

bool gives_a_place(const YamlNode& node) {
  return find_key(node, "at") || std::ranges::any_of(node.children, [](const Yaml& child) {
           return gives_a_place(*child);
         });
}

/// The first register behind the data of all devices from which `bytes` are free.
std::size_t free_place(const Image& image, Area area, std::size_t bytes) {
  std::size_t at = 0;
  for (const bool of_status : {false, true}) {
    for (const Mapping& mapping : image.mappings) {
      const bool is_status = mapping.use == Mapping::Use::status;
      if (mapping.area == area && mapping.use != Mapping::Use::window && is_status == of_status &&
          (!is_status || mapping.block.at < at + bytes)) {
        at = std::max(at, mapping.block.end() + mapping.block.end() % 2);
      }
    }
  }
  return at;
}

struct Entry {
  /// What to add to the offsets that it has alone.
  std::size_t base(const Image& image, Area area) const {
    return gives_a_place(*written) ? 0 : free_place(image, area, alone.images.at("i").size(area));
  }

  Config alone;
  Yaml written;
};

/// Reads an entry as the only one of an endpoint `e`, whose other keys are `keys`.
tl::expected<Entry, std::string> read_alone(const Config& config, const std::string& text,
                                            const std::string& keys, std::string_view list) {
  const auto tree = parse_yaml(text, false);
  if (!tree) {
    return tl::unexpected(tree.error().words);
  }
  const bool is_list_of_one =
      (*tree)->kind == YamlNode::Kind::list && (*tree)->children.size() == 1;
  const Yaml entry = is_list_of_one ? (*tree)->children[0] : *tree;
  auto alone = load_text(fmt::format("can_buses: {{b: {{driver: virtual}}}}\nimages: {{i: {{}}}}\n"
                                     "endpoints: {{e: {{image: i, {}, {}: [{}]}}}}",
                                     keys, list, flow_text(*entry, false)),
                         config.source->folder());
  if (!alone) {
    return tl::unexpected(alone.error()[0].words);
  }
  return Entry{std::move(*alone), entry};
}

Changes add_node(const Config& config, const DeviceNetMaster& master, const std::string& text) {
  const auto entry = read_alone(
      config, text, fmt::format("type: devicenet_master, bus: b, mac: {}", master.member.mac.value),
      "devices");
  if (!entry) {
    return tl::unexpected(entry.error());
  }
  const DeviceNetMaster& alone = *entry->alone.find<DeviceNetMaster>("e");
  if (const devicenet::MacId mac = alone.devices[0].node.mac; master.find(mac) != nullptr) {
    return tl::unexpected(fmt::format("node {} is in the scan list already", mac.value));
  }
  devicenet::ScanList list = master;
  list.devices.push_back(alone.devices[0]);
  for (const Area area : {Area::inputs, Area::outputs}) {
    const std::size_t base = entry->base(config.images.at(master.side.image), area);
    for (devicenet::MapEntry place : area == Area::inputs ? alone.input_map : alone.output_map) {
      place.at += base;
      (area == Area::inputs ? list.input_map : list.output_map).push_back(place);
    }
  }
  return scan_list_changes(master.name, list);
}

Changes edit_nodes(const Config& config, const DeviceNetMaster& master, const DeviceEdit& edit) {
  if (edit.verb == Verb::add) {
    return add_node(config, master, edit.device);
  }
  devicenet::ScanList list = master;
  const auto device = std::ranges::find(list.devices, edit.device, [](const auto& listed) {
    return std::to_string(listed.node.mac.value);
  });
  if (device == list.devices.end()) {
    return tl::unexpected(fmt::format("{} has no node {}", master.name, quoted_text(edit.device)));
  }
  device->stopped = edit.verb == Verb::stop;
  if (edit.verb == Verb::remove) {
    const auto is_its = [mac = device->node.mac](const auto& place) { return place.mac == mac; };
    std::erase_if(list.input_map, is_its);
    std::erase_if(list.output_map, is_its);
    list.devices.erase(device);
  }
  return scan_list_changes(master.name, list);
}

tl::expected<Yaml, std::string> new_adapter(const Config& config, const EnipScanner& scanner,
                                            const std::string& text) {
  return read_alone(config, text, "type: enip_scanner", "adapters").map([&](const Entry& entry) {
    ScannedAdapter adapter = entry.alone.find<EnipScanner>("e")->adapters[0];
    const Image& image = config.images.at(scanner.side.image);
    adapter.input_at += entry.base(image, Area::inputs);
    adapter.output_at += entry.base(image, Area::outputs);
    return pinned_entry(entry.written, adapter);
  });
}

Changes edit_adapters(const Config& config, const EnipScanner& scanner, const DeviceEdit& edit) {
  const Yaml written = config.source->endpoint_key(scanner.name, "adapters");
  YamlNode list{YamlNode::Kind::list};
  for (const ScannedAdapter& adapter : scanner.adapters) {
    list.children.push_back(pinned_entry(written->children[list.children.size()], adapter));
  }
  const auto index = std::ranges::find(scanner.adapters, edit.device, &ScannedAdapter::name) -
                     scanner.adapters.begin();
  const auto entry = list.children.begin() + index;
  if (edit.verb == Verb::add) {
    const auto added = new_adapter(config, scanner, edit.device);
    if (!added) {
      return tl::unexpected(added.error());
    }
    list.children.push_back(*added);
  } else if (entry == list.children.end()) {
    return tl::unexpected(
        fmt::format("{} has no adapter {}", scanner.name, quoted_text(edit.device)));
  } else if (edit.verb != Verb::remove) {
    *entry = with_key(*entry, "stopped", node_of(edit.verb == Verb::stop ? "true" : "false"));
  } else if (entry + 1 != list.children.end() &&
             (scanner.side.health_at || !servers_of(config, scanner.name).empty())) {
    return tl::unexpected(
        std::string("the adapters behind it would get its health bit or its "
                    "registers; stop it instead, or edit the configuration"));
  } else {
    list.children.erase(entry);
  }
  return std::vector<Change>{{"endpoints", scanner.name, "adapters", flow_text(list, false)}};
}

}  // namespace

Yaml pinned_entry(Yaml entry, const ScannedAdapter& adapter) {
  for (const Area area : {Area::inputs, Area::outputs}) {
    const std::string key = area == Area::inputs ? "input" : "output";
    if (const Block block = adapter.block(area); block.bytes > 0) {
      const Yaml direction = find_key(*entry, key);
      entry = with_key(
          entry, key,
          with_key(direction ? direction : node_of("{}"), "at", node_of(std::to_string(block.at))));
    }
  }
  return entry;
}

Changes changes_for(const Config& config, const DeviceEdit& edit) {
  if (const auto* scanner = config.find<EnipScanner>(edit.endpoint)) {
    return edit_adapters(config, *scanner, edit);
  }
  if (const auto* master = config.find<DeviceNetMaster>(edit.endpoint)) {
    return edit_nodes(config, *master, edit);
  }
  return tl::unexpected(quoted_text(edit.endpoint) + " has no list of devices");
}

}  // namespace fieldmux::config
