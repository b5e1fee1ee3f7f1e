#include "actors/parts.hpp"

#include "actors/can/bus.hpp"
#include "actors/endpoints.hpp"
#include "actors/modbus/link.hpp"
#include "actors/net/http_server.hpp"
#include "actors/net/listener.hpp"
#include "actors/plant/shared_image.hpp"
#include "config/serial_port.hpp"

namespace fieldmux::actors {
namespace {

struct Recipe {
  std::string name;
  std::function<Prepared(Plant&)> prepare;
};

template <class Map>
void add_each(std::vector<Recipe>& recipes, const std::string& kind, const Map& sections,
              Child (*prepare)(Plant&, const std::string&)) {
  for (const auto& section : sections) {
    recipes.push_back({kind + " " + section.first, [prepare, name = section.first](Plant& plant) {
                         return std::vector{prepare(plant, name)};
                       }});
  }
}

/// In the order in which they start. HTTP is last, so it is ready only when all listeners are.
std::vector<Recipe> recipes_of(const config::Config& config) {
  std::vector<Recipe> recipes;
  auto lines = config.serial_ports;
  std::erase_if(
      lines, [](const auto& port) { return port.second->use != config::PortUse::modbus_master; });
  add_each(recipes, "port", lines, prepare_modbus_link);
  add_each(recipes, "port", config.modbus_devices, prepare_modbus_link);
  add_each(recipes, "image", config.images, prepare_image);
  add_each(recipes, "bus", config.can_buses, prepare_can_bus);
  for (const auto& endpoint : config.endpoints) {
    recipes.push_back(
        {endpoint->name, [endpoint](Plant& plant) { return prepare_endpoint(plant, *endpoint); }});
  }
  if (config.http) {
    recipes.push_back(
        {"http", [http = config.http](Plant& plant) { return prepare_http(plant, *http); }});
  }
  return recipes;
}

/// The figures of what has gone must not look like those of something that stands still.
void retire_metrics(const Metrics& metrics, const std::string& child) {
  metrics.with("actor", child).retire();
  const std::size_t space = child.find(' ');
  if (space == std::string::npos) {
    metrics.with("endpoint", child).retire();
  } else if (child.starts_with("port ") || child.starts_with("bus ")) {
    metrics.with(child.substr(0, space), child.substr(space + 1)).retire();
  }
}

}  // namespace

Names part_names(const config::Config& config) {
  Names names;
  for (const Recipe& recipe : recipes_of(config)) {
    names.insert(recipe.name);
  }
  return names;
}

io::Result<std::vector<Part>> prepare_parts(Plant& plant, const ConfigPointer& config,
                                            const Names& names) {
  std::vector<Part> parts;
  std::string failures;
  for (const Recipe& recipe : recipes_of(*config)) {
    if (!names.contains(recipe.name)) {
      continue;
    }
    if (Prepared children = recipe.prepare(plant)) {
      parts.push_back({recipe.name, config, std::move(*children)});
    } else {
      failures += (failures.empty() ? "" : "\n") + children.error();
    }
  }
  if (failures.empty()) {
    raise_descriptor_limit(plant);
    return parts;
  }
  for (const std::string& name : names) {
    retire_metrics(plant.metrics(), name);
  }
  return tl::unexpected(failures);
}

void RunningParts::start(const std::vector<Part>& parts) {
  for (const Part& part : parts) {
    Running& running = parts_[part.name] = {part.config};
    if (const auto* endpoint = part.config->find<config::Endpoint>(part.name)) {
      const bool extends_bus = endpoint->type == "can_server" || endpoint->type == "can_bridge";
      running.tier = extends_bus ? Tier::bus_extension : Tier::endpoint;
    }
    for (const Child& child : part.children) {
      running.children.push_back(child.name);
      if (users_[child.name]++ == 0) {
        (running.tier == Tier::shared ? shared_ : endpoints_)
            .add(child.name, [start = child.start, config = part.config] { return start(); });
      }
    }
  }
}

void RunningParts::stop(const Names& names, const std::function<void()>& done) {
  stop_tier(names, Tier::endpoint, [this, names, done] {
    stop_tier(names, Tier::bus_extension,
              [this, names, done] { stop_tier(names, Tier::shared, done); });
  });
}

void RunningParts::stop_tier(const Names& names, Tier tier, const std::function<void()>& done) {
  std::vector<std::string> children;
  // One child's clients may use what another child's configuration holds.
  std::vector<ConfigPointer> configs;
  for (const std::string& name : names) {
    const auto part = parts_.find(name);
    if (part == parts_.end() || part->second.tier != tier) {
      continue;
    }
    for (const std::string& child : part->second.children) {
      if (--users_.at(child) == 0) {
        users_.erase(child);
        children.push_back(child);
      }
    }
    configs.push_back(part->second.config);
    parts_.erase(part);
  }
  (tier == Tier::shared ? shared_ : endpoints_).remove(children, [this, children, configs, done] {
    for (const std::string& child : children) {
      retire_metrics(plant_.metrics(), child);
    }
    done();
  });
}

Names RunningParts::names() const {
  Names names;
  for (const auto& part : parts_) {
    names.insert(part.first);
  }
  return names;
}

}  // namespace fieldmux::actors
