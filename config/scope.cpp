#include "config/scope.hpp"

#include <fmt/core.h>

#include "config/state/source.hpp"

namespace fieldmux::config {
namespace {

constexpr std::size_t most_connections = 1'000'000;

Parsed<Subnet> parse_subnet(std::string_view text) {
  if (const auto subnet = Subnet::parse(text)) {
    return *subnet;
  }
  return tl::unexpected(quoted_text(text) + " is not an IP address or a subnet like 192.0.2.0/24");
}

bool clash(const HostPort& one, const HostPort& other) {
  if (one.port != other.port) {
    return false;
  }
  const IpAddress first = IpAddress::parse(one.host).value();
  const IpAddress second = IpAddress::parse(other.host).value();
  return first == second || first.is_any() || second.is_any();
}

}  // namespace

void Scope::complain(Position position, std::string words) {
  problems_.push_back({position, std::move(words)});
}

std::filesystem::path Scope::path(const Value& value) const {
  const auto text = value.text();
  if (text && text->empty()) {
    value.complain("the path is empty");
  }
  return text ? (folder_ / *text).lexically_normal() : std::filesystem::path();
}

std::string Scope::use_image(const Value& value) {
  std::string name = reference(value, config_.images);
  note_use("images", name);
  return name;
}

std::string Scope::use_bus(const Value& value) {
  std::string name = reference(value, config_.can_buses);
  note_use("can_buses", name);
  return name;
}

void Scope::note_use(const std::string& group, const std::string& name) {
  if (!name.empty() && std::ranges::find(uses_, Uses::value_type(group, name)) == uses_.end()) {
    uses_.emplace(group, name);
  }
}

void Scope::take(const std::string& thing, const Value& where) {
  if (const auto first = taken_.emplace(thing, where.position()); !first.second) {
    where.complain(fmt::format("{} is already used on line {}", thing, first.first->second.line));
  }
}

HostPort Scope::local_address(const Value& value) {
  auto address = value.host_port();
  if (address && address->host == "localhost") {
    address->host = "127.0.0.1";
  }
  if (!address) {
    return {};
  }
  if (!IpAddress::parse(address->host)) {
    value.complain(quoted_text(address->host) + " is not an IP address; 0.0.0.0 means all of them");
    return {};
  }
  for (const auto& other : local_addresses_) {
    if (clash(*address, other.first)) {
      value.complain(fmt::format("port {} is already used by {} on line {}", address->port,
                                 other.first.text(), other.second.line));
      return *address;
    }
  }
  local_addresses_.emplace_back(*address, value.position());
  return *address;
}

Listener Scope::listener(Section& section, const Value& address, Listener defaults) {
  Listener listener = std::move(defaults);
  if (address) {
    listener.address = local_address(address);
  }
  config_.tcp_addresses.push_back(listener.address);
  if (const Value allow = section["allow"]) {
    listener.allow.emplace();
    const std::vector<Value> items = allow.items();
    for (const Value& item : items) {
      listener.allow->push_back(item.parse(parse_subnet).value_or(Subnet{}));
    }
    if (items.empty() && allow.node()->text.empty()) {
      allow.complain("an empty list lets nobody in; leave the key out to let anyone in");
    }
  }
  assign(listener.max_connections,
         section["max_connections"].integer<std::size_t>(1, most_connections));
  assign(listener.idle_timeout, section["idle_timeout"].duration_or_never(100ms, 24h));
  assign(listener.keep_alive, section["keep_alive"].duration_or_never(2s, 2h));
  return listener;
}

bool Scope::remote_config(Section& section) const {
  const Value value = section["remote_config"];
  const bool allowed = value.boolean().value_or(false);
  if (allowed && config_.source->state_file().empty()) {
    value.complain("what is set remotely has to be saved; add `state_dir: state` at the top level");
  }
  return allowed;
}

FieldSide Scope::field_side(Section& section, const std::string& endpoint,
                            std::size_t health_bits) {
  FieldSide side{.image = use_image(section.required("image"))};
  assign(side.on_fault, section["on_fault"].choice<OnFault>({"hold", "zero"}));
  const Value health = section["health_at"];
  side.health_at = health.integer<std::size_t>(0, max_area_bytes - 1);
  if (side.health_at) {
    const Block block{.bytes = (health_bits + 7) / 8};
    place(side.image,
          {Area::inputs, block, Mapping::Use::status, endpoint, "health bits", health.position()},
          side.health_at);
  }
  return side;
}

BlockKeys Scope::block_keys(Section& section, std::size_t max_bytes) {
  return {section["at"].integer<std::size_t>(0, max_area_bytes - 1),
          section["bytes"].integer<std::size_t>(0, static_cast<std::int64_t>(max_bytes)),
          section.value().position()};
}

std::size_t Scope::place(const std::string& image, Mapping mapping, std::optional<std::size_t> at) {
  const auto layout = layouts_.find(image);
  return layout == layouts_.end() ? 0 : layout->second.place(std::move(mapping), at);
}

Window Scope::window(const Value& value, const std::string& image, Area area,
                     const std::string& endpoint, std::size_t max_bytes) {
  Section section = value.section();
  const BlockKeys keys = block_keys(section, max_bytes);
  const Block block{keys.bytes == 0 ? 0 : keys.at.value_or(0), keys.bytes.value_or(0)};
  const char* label = area == Area::inputs ? "to its controller" : "from its controller";
  place(image, {area, block, Mapping::Use::window, endpoint, label, keys.position}, block.at);
  return {block, !keys.bytes, keys.position};
}

void Scope::resolve_window(Window& window, const std::string& image, Area area,
                           std::size_t max_bytes) {
  if (image.empty() || !window.open_ended) {
    return;
  }
  const std::size_t size = config_.images.at(image).size(area);
  if (window.block.at > size) {
    return complain(window.position,
                    fmt::format("at: {} is past the area's {} bytes", window.block.at, size));
  }
  window.block.bytes = size - window.block.at;
  if (window.block.bytes > max_bytes) {
    const char* key = area == Area::inputs ? "input" : "output";
    complain(window.position, fmt::format("{}: the area has {} bytes, but at most {} can be "
                                          "carried; give `bytes`",
                                          key, window.block.bytes, max_bytes));
  }
}

void Scope::add_image(const std::string& name, const Value& value) {
  layouts_.try_emplace(name, config_.images[name], value);
}

void Scope::finish_images() {
  for (auto& entry : layouts_) {
    entry.second.finish(problems_);
  }
}

}  // namespace fieldmux::config
