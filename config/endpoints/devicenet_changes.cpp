// A scan list in the words of the configuration file.
#include <fmt/format.h>

#include "config/endpoints/devicenet_master.hpp"

namespace fieldmux::config {
namespace {

using devicenet::IoKind;
using devicenet::IoSize;
using Parts = std::vector<std::string>;

std::string map_of(const Parts& keys) { return fmt::format("{{{}}}", fmt::join(keys, ", ")); }

template <class Item>
std::string list_of(const std::vector<Item>& items, std::string (*text_of)(const Item&)) {
  Parts parts(items.size());
  std::ranges::transform(items, parts.begin(), text_of);
  return fmt::format("[{}]", fmt::join(parts, ", "));
}

std::string key_text(const cip::Key& key) {
  Parts keys;
  const auto add = [&](std::string_view name, auto value) {
    if (value) {
      keys.push_back(fmt::format("{}: {}", name, *value));
    }
  };
  add("vendor", key.vendor);
  add("device_type", key.device_type);
  add("product_code", key.product_code);
  add("serial", key.serial);
  add("revision", key.major_revision);
  if (key.major_revision && key.minor_revision) {
    keys.back() += fmt::format(".{}", *key.minor_revision);
  }
  return map_of(keys);
}

std::string connection_text(const devicenet::ConnectionSettings& connection) {
  Parts keys{fmt::format("interval: {}ms", connection.interval.count())};
  if (connection.timeout > 0ms) {
    keys.push_back(fmt::format("timeout: {}ms", connection.timeout.count()));
  }
  if (connection.inhibit > 0ms) {
    keys.push_back(fmt::format("inhibit: {}ms", connection.inhibit.count()));
  }
  if (!connection.acknowledged) {
    keys.emplace_back("ack: false");
  }
  const auto add_size = [&](std::string_view name, IoSize size) {
    if (size.rule != IoSize::Rule::at_most && size != IoSize{}) {
      keys.push_back(fmt::format("{}: {{bytes: {}}}", name, size.bytes));
    }
  };
  add_size("input", connection.input);
  if (connection.kind != IoKind::strobe) {
    add_size("output", connection.output);
  }
  return map_of(keys);
}

std::string device_text(const devicenet::ListedNode& device) {
  const devicenet::NodeSettings& node = device.node;
  Parts keys{fmt::format("mac: {}", node.mac.value)};
  if (device.stopped) {
    keys.emplace_back("stopped: true");
  }
  if (node.key != cip::Key{}) {
    keys.push_back("key: " + key_text(node.key));
  }
  if (node.connections.empty() || node.explicit_interval != devicenet::default_explicit_interval) {
    keys.push_back(fmt::format("explicit: {{interval: {}ms}}", node.explicit_interval.count()));
  }
  for (const devicenet::ConnectionSettings& connection : node.connections) {
    keys.push_back(fmt::format("{}: {}", name_of(connection.kind), connection_text(connection)));
  }
  return map_of(keys);
}

std::string entry_text(const devicenet::MapEntry& entry) {
  return fmt::format("{{at: {}, bytes: {}, mac: {}, connection: {}}}", entry.at, entry.bytes,
                     entry.mac.value, connection_name(entry.kind));
}

}  // namespace

std::vector<Change> scan_list_changes(const std::string& master, const devicenet::ScanList& list) {
  return {{"endpoints", master, "devices", list_of(list.devices, device_text)},
          {"endpoints", master, "input_map", list_of(list.input_map, entry_text)},
          {"endpoints", master, "output_map", list_of(list.output_map, entry_text)}};
}

}  // namespace fieldmux::config
