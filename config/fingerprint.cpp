#include "config/fingerprint.hpp"

#include <fmt/format.h>

#include "config/endpoints/enip_scanner.hpp"
#include "config/http.hpp"
#include "config/load.hpp"
#include "config/serial_port.hpp"
#include "config/state/state_file.hpp"

namespace fieldmux::config {
namespace {

using Words = std::vector<std::string_view>;

/// An endpoint with a profile names the one behind it with one of these.
const Words partner_keys{"client", "master", "scanner"};
/// These take a bus's bitrate or its `max_frame_age` when they start.
const Words bus_bound_types{"can_bridge", "devicenet_slave"};
/// The HTTP service reads these anew for each request.
const Words live_http_keys{"credentials", "hosts", "login_to_read"};

std::string digest_without(const YamlNode& section, const Words& keys) {
  YamlNode rest{section.kind};
  for (std::size_t index = 0; index + 1 < section.children.size(); index += 2) {
    if (std::ranges::find(keys, section.children[index]->text) == keys.end()) {
      rest.children.push_back(section.children[index]);
      rest.children.push_back(section.children[index + 1]);
    }
  }
  return digest(rest);
}

std::string digest_of_file(const std::filesystem::path& file) {
  return digest(read_file(file).value_or(""));
}

void find_partners(const YamlNode& node, std::vector<std::string>& names) {
  for (std::size_t index = 0; index < node.children.size(); ++index) {
    if (node.kind == YamlNode::Kind::map && index % 2 == 1 &&
        std::ranges::find(partner_keys, node.children[index - 1]->text) != partner_keys.end()) {
      names.push_back(node.children[index]->text);
    }
    find_partners(*node.children[index], names);
  }
}

/// Where a block with no `at` lies, and how far a window with no size reaches, depends on the rest
/// of the file.
std::string places_of(const Config& config, const Endpoint& endpoint) {
  std::string places = fmt::format("{}", fmt::join(endpoint.describe(), "\n"));
  for (auto [use, end] = endpoint.uses.equal_range("images"); use != end; ++use) {
    for (const Mapping& mapping : config.images.at(use->second).mappings) {
      if (mapping.endpoint == endpoint.name) {
        places += fmt::format(" {}:{}+{}", mapping.label, mapping.block.at, mapping.block.bytes);
      }
    }
  }
  return digest(places);
}

Fingerprint own_fingerprint(const Config& config, const Endpoint& endpoint,
                            const YamlNode& section) {
  const Words followed = endpoint.followed_keys();
  Fingerprint print{digest_without(section, followed)};
  if (!followed.empty()) {
    return print;
  }
  print.settings += places_of(config, endpoint);
  for (auto [use, end] = endpoint.uses.equal_range("serial_ports"); use != end; ++use) {
    if (config.serial_ports.at(use->second)->use != PortUse::modbus_master) {
      print.settings += config.fingerprints.at("port " + use->second).settings;
    }
  }
  if (std::ranges::count(bus_bound_types, endpoint.type) > 0) {
    for (auto [use, end] = endpoint.uses.equal_range("can_buses"); use != end; ++use) {
      print.settings += config.fingerprints.at("bus " + use->second).settings;
    }
  }
  return print;
}

void add_group(Config& config, const YamlNode& tree, std::string_view group,
               const std::string& prefix) {
  const Yaml sections = find_key(tree, group);
  for (std::size_t index = 0; sections && index + 1 < sections->children.size(); index += 2) {
    config.fingerprints[prefix + sections->children[index]->text] = {
        digest(*sections->children[index + 1])};
  }
}

}  // namespace

void take_fingerprints(Config& config, const YamlNode& tree) {
  add_group(config, tree, "can_buses", "bus ");
  add_group(config, tree, "serial_ports", "port ");
  for (const auto& port : config.serial_ports) {
    // Which end of a virtual line it is depends on the order of the file.
    config.fingerprints.at("port " + port.first).settings +=
        std::to_string(port.second->virtual_end);
  }
  add_group(config, tree, "images", "image ");
  const Yaml sections = find_key(tree, "endpoints");
  std::map<std::string, Fingerprint> own;
  for (const auto& endpoint : config.endpoints) {
    own[endpoint->name] = own_fingerprint(config, *endpoint, *find_key(*sections, endpoint->name));
  }
  for (const auto& endpoint : config.endpoints) {
    Fingerprint print = own.at(endpoint->name);
    std::vector<std::string> partners;
    find_partners(*find_key(*sections, endpoint->name), partners);
    for (const std::string& partner : partners) {
      print.settings += own[partner].settings;
      // The adapters of a GW-7473 make up its register map.
      if (const auto* scanner = config.find<EnipScanner>(partner)) {
        print.settings += digest(*find_key(*sections, partner)) + places_of(config, *scanner);
      }
    }
    config.fingerprints[endpoint->name] = print;
  }
  if (const auto& http = config.http) {
    config.fingerprints["http"] = {
        digest_without(*find_key(tree, "http"), live_http_keys),
        http->tls ? digest_of_file(http->tls->certificate) + digest_of_file(http->tls->key) : ""};
  }
}

}  // namespace fieldmux::config
