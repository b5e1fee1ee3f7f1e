#include "config/load.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "config/can_bus.hpp"
#include "config/can_loops.hpp"
#include "config/endpoint_types.hpp"
#include "config/fingerprint.hpp"
#include "config/http.hpp"
#include "config/point.hpp"
#include "config/scope.hpp"
#include "config/serial_port.hpp"
#include "config/state/source.hpp"

namespace fieldmux::config {
namespace {

constexpr int format_version = 1;
constexpr int max_client_loops = 32;
constexpr int max_real_time_priority = 99;
constexpr int last_processor = 1023;

/// Calls `read(name, value)` for each entry of a map of named things.
template <class Read>
void for_each_named(const Value& map, Read read) {
  for (const auto& entry : map.entries()) {
    // A faulty name is still defined, so that its users are not reported too.
    read(entry.first.name().value_or(entry.first.node()->text), entry.second);
  }
}

void read_process(Section& root, Scope& scope) {
  Config& config = scope.config();
  const Value version = root["version"];
  if (version.integer<int>().value_or(format_version) != format_version) {
    version.complain("this release reads version 1 only");
  }
  assign(config.log_level,
         root["log_level"].choice<LogLevel>({"debug", "info", "warning", "error"}));
  assign(config.log_format,
         root["log_format"].choice<LogFormat>({"auto", "text", "json", "journal"}));
  scope.path(root["state_dir"]);
  config.field_priority = root["field_priority"].integer<int>(1, max_real_time_priority);
  config.field_cpu = root["field_cpu"].integer<int>(0, last_processor);
  assign(config.client_loops, root["client_loops"].integer<unsigned>(1, max_client_loops));
  if (const Value http = root["http"]) {
    config.http = std::make_shared<Http>(read_http(http, scope));
  }
}

void read_root(const Value& value, Scope& scope) {
  Config& config = scope.config();
  Section root = value.section();
  read_process(root, scope);
  for_each_named(root["can_buses"], [&](const std::string& name, const Value& bus) {
    config.can_buses[name] = std::make_shared<CanBus>(read_can_bus(bus, scope));
  });
  for_each_named(root["serial_ports"], [&](const std::string& name, const Value& port) {
    config.serial_ports[name] = std::make_shared<SerialPort>(read_serial_port(port, scope));
  });
  for_each_named(root["images"], [&](const std::string& name, const Value& image) {
    scope.add_image(name, image);
  });
  for_each_named(root.required("endpoints"), [&](const std::string& name, const Value& endpoint) {
    if (name == "http") {
      endpoint.complain("this name is taken by the HTTP listener; choose another");
    }
    scope.take_uses();
    if (auto settings = read_endpoint(name, endpoint, scope)) {
      config.endpoints.push_back(std::move(settings));
    }
  });
  scope.finish_images();
  for (const auto& endpoint : config.endpoints) {
    endpoint->resolve(scope);
  }
  for_each_named(root["points"], [&](const std::string& name, const Value& point) {
    config.points.push_back(std::make_shared<Point>(read_point(name, point, scope)));
  });
  refuse_can_loops(scope);
}

tl::expected<Config, Problems> build(const Source& source) {
  Config config{.source = std::make_shared<Source>(source)};
  Problems problems;
  Scope scope(config, problems, source.folder());
  const Yaml tree = source.merged();
  read_root(Value(tree.get(), "", tree->position, problems), scope);
  if (problems.empty()) {
    take_fingerprints(config, *tree);
    return config;
  }
  for (Problem& problem : problems) {
    problem.file = problem.position.in_saved_state ? source.state_file().string() : "";
  }
  std::ranges::stable_sort(problems, {}, [](const Problem& problem) {
    return std::tuple(problem.position.in_saved_state, problem.position.line,
                      problem.position.column);
  });
  problems.erase(std::unique(problems.begin(), problems.end()), problems.end());
  return tl::unexpected(problems);
}

/// A block with no `at` of its own would follow the changed ones to another place.
std::optional<std::string> find_upset(const Config& before, const Config& after,
                                      const std::vector<Change>& changes, Images images) {
  for (const auto& [name, image] : after.images) {
    const Image& running = before.images.at(name);
    if (images == Images::are_fixed &&
        (image.input_bytes > running.input_bytes || image.output_bytes > running.output_bytes)) {
      return fmt::format("the image {} would have to grow; give it larger sizes", name);
    }
    for (const Mapping& mapping : running.mappings) {
      const auto is_same = [&](const Mapping& other) {
        return other.area == mapping.area && other.endpoint == mapping.endpoint &&
               other.block == mapping.block;
      };
      if (mapping.use != Mapping::Use::window &&
          std::ranges::count(changes, mapping.endpoint, &Change::name) == 0 &&
          std::ranges::none_of(image.mappings, is_same)) {
        return fmt::format("{} {} would move; give it `at` and `bytes`", mapping.endpoint,
                           mapping.label);
      }
    }
  }
  return std::nullopt;
}

}  // namespace

tl::expected<Config, Problems> load_text(std::string_view text, const std::filesystem::path& folder,
                                         const std::filesystem::path& file) {
  return Source::open(text, folder, file).and_then([](const Source& source) {
    auto config = build(source);
    if (!config && !source.saved().empty() && build(source.without_saved())) {
      config.error().push_back({{.in_saved_state = true},
                                "what was set remotely no longer fits the configuration; undo the "
                                "edit, or move this file away to start without it",
                                source.state_file()});
    }
    return config;
  });
}

tl::expected<Config, std::string> try_changes(const Config& config,
                                              const std::vector<Change>& changes, Images images) {
  const auto source = config.source->with(changes);
  if (!source) {
    return tl::unexpected(source.error());
  }
  auto amended = build(*source);
  if (!amended) {
    return tl::unexpected(amended.error()[0].words);
  }
  if (auto upset = find_upset(config, *amended, changes, images)) {
    return tl::unexpected(std::move(*upset));
  }
  return std::move(*amended);
}

tl::expected<Config, std::string> amend(const Config& config, const std::vector<Change>& changes,
                                        Saving saving) {
  auto amended = try_changes(config, changes);
  if (!amended) {
    return amended;
  }
  return save_state(*amended, saving).map([&] { return std::move(*amended); });
}

tl::expected<void, std::string> save_state(Config& config, Saving saving) {
  return config.source->save(saving).map(
      [&](const Source& saved) { config.source = std::make_shared<Source>(saved); });
}

tl::expected<Config, Problems> load_file(const std::filesystem::path& file) {
  const auto text = read_file(file);
  if (!text) {
    return tl::unexpected(Problems{{{}, text.error()}});
  }
  const std::filesystem::path whole = std::filesystem::absolute(file);
  return load_text(*text, whole.parent_path(), whole);
}

}  // namespace fieldmux::config
