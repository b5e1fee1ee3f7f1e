// The routes for the bytes of images, and for points.
#include <cmath>

#include "actors/plant/shared_image.hpp"
#include "app/api/api.hpp"
#include "app/point_values.hpp"

namespace fieldmux::app {
namespace {

using config::Area;
using dataplane::Coverage;
using dataplane::Mark;
using dataplane::Snapshot;
using Use = config::Mapping::Use;

constexpr std::array area_names{"inputs", "outputs"};
/// By `Use`.
constexpr std::array use_names{"data", "data", "status", "window"};

Area area_of(const Call& call) {
  const std::string& name = call.part("area");
  if (name != area_names[0] && name != area_names[1]) {
    throw Refusal(404, "an image has the areas 'inputs' and 'outputs'");
  }
  return name == area_names[0] ? Area::inputs : Area::outputs;
}

void check_fits(config::Block block, std::size_t size) {
  if (block.at > size || block.bytes > size - block.at) {
    throw Refusal(400, fmt::format("{} bytes at {} do not fit the area's {} bytes", block.bytes,
                                   block.at, size));
  }
}

const char* health_of(const Snapshot& snapshot, Area area, config::Block block) {
  const dataplane::Range range = actors::range_of(block);
  const Coverage unattended = snapshot.coverage(Mark::unattended, range);
  if (area == Area::inputs) {
    return unattended == Coverage::none ? "good" : "stale";
  }
  if (unattended == Coverage::all) {
    return "idle";
  }
  return snapshot.coverage(Mark::claimed, range) == Coverage::none ? "driven" : "owned";
}

void read_area(const Api& api, const Call& call) {
  const auto config = api.config();
  const auto& [name, settings] = find_named(config->images, call.part("image"), "image");
  const Area area = area_of(call);
  const std::size_t size = settings.size(area);
  const std::size_t at = call.query_number("at", 0);
  const config::Block block{at, call.query_number("bytes", size - std::min(at, size))};
  check_fits(block, size);
  std::vector<config::Mapping> mappings;
  std::ranges::copy_if(settings.mappings, std::back_inserter(mappings), [&](const auto& mapping) {
    return mapping.area == area && mapping.block.at < block.end() && block.at < mapping.block.end();
  });
  // The bytes and their health come from one version of the area.
  const auto& image = api.plant.shared<actors::SharedImage>(name);
  Buffer data(block.bytes);
  std::vector<const char*> healths(mappings.size());
  const char* health =
      (area == Area::inputs ? image.inputs() : image.outputs()).read([&](const Snapshot& snapshot) {
        snapshot.read(block.at, data);
        std::ranges::transform(mappings, healths.begin(), [&](const config::Mapping& mapping) {
          return health_of(snapshot, area, mapping.block);
        });
        return health_of(snapshot, area, block);
      });
  Json ranges = Json::array();
  for (const config::Mapping& mapping : mappings) {
    const bool has_age = area == Area::inputs && mapping.use != Use::window;
    const auto age = has_age ? image.input_age(mapping.block.at) : std::nullopt;
    ranges.push_back({{"at", mapping.block.at},
                      {"bytes", mapping.block.bytes},
                      {"endpoint", mapping.endpoint},
                      {"label", mapping.label},
                      {"use", use_names.at(static_cast<std::size_t>(mapping.use))},
                      {"health", healths[ranges.size()]},
                      {"age_seconds", age ? Json(*age) : Json()}});
  }
  call.answer({{"image", name},
               {"area", call.part("area")},
               {"size", size},
               {"at", block.at},
               {"hex", to_hex(data)},
               {"health", health},
               {"ranges", ranges}});
}

/// `edit` gets the block's bytes as they are, and may run more than once.
void write_block(const Api& api, const std::string& image, config::Block block,
                 const std::function<void(MutableBytes)>& edit) {
  Buffer data(block.bytes);
  const bool written = api.plant.shared<actors::SharedImage>(image).write_outputs(
      actors::range_of(block), [&](Snapshot& outputs) {
        outputs.read(block.at, data);
        edit(data);
        outputs.write(block.at, data);
      });
  if (!written) {
    throw Refusal(409, "a connected controller owns these outputs");
  }
}

void write_area(const Api& api, const Call& call) {
  const auto config = api.config();
  const auto& [name, settings] = find_named(config->images, call.part("image"), "image");
  if (area_of(call) != Area::outputs) {
    throw Refusal(400, "only devices write inputs");
  }
  const Buffer data = call.bytes("hex", 1, config::max_area_bytes);
  const config::Block block{call.number("at", 0, config::max_area_bytes), data.size()};
  check_fits(block, settings.output_bytes);
  write_block(api, name, block,
              [&](MutableBytes bytes) { std::ranges::copy(data, bytes.begin()); });
  call.record(fmt::format("wrote {} bytes to the outputs of {} at {}: {}", data.size(), name,
                          block.at, to_hex(data)));
  call.answer({{"at", block.at}, {"bytes", block.bytes}});
}

Json describe(const Api& api, const config::Config& config, const config::Point& point) {
  const PointReading reading = read_point(api.plant, config, point);
  const bool is_finite = reading.value && std::isfinite(static_cast<double>(*reading.value));
  return {{"name", point.name},
          {"image", point.image},
          {"area", area_names.at(static_cast<std::size_t>(point.area))},
          {"at", point.at},
          {"type", point.type},
          {"unit", point.unit},
          {"health", reading.health},
          {"value", is_finite ? Json(static_cast<double>(*reading.value)) : Json()},
          {"text", reading.value ? point.encoding.text(*reading.value) : ""}};
}

const config::Point& point_of(const config::Config& config, const Call& call) {
  for (const auto& point : config.points) {
    if (point->name == call.part("point")) {
      return *point;
    }
  }
  throw Refusal(404, fmt::format("there is no point '{}'", call.part("point")));
}

void write_point(const Api& api, const Call& call) {
  const auto config = api.config();
  const config::Point& point = point_of(*config, call);
  if (point.area != Area::outputs) {
    throw Refusal(400, point.name + " is an input, which only its device writes");
  }
  const Json& given = call.value("value");
  const auto value =
      points::parse_number(given.is_string() ? call.text("value") : json_text(given));
  if (!value) {
    throw Refusal(400, "value: it must be a number");
  }
  Buffer trial(point.encoding.bytes);
  if (const auto fits = point.encoding.encode(*value, trial); !fits) {
    throw Refusal(400, "value: " + fits.error());
  }
  write_block(api, point.image, point.block(),
              [&](MutableBytes bytes) { point.encoding.encode(*value, bytes); });
  call.record(fmt::format("set {} to {}{}{}", point.name,
                          point.encoding.text(point.encoding.decode(trial)),
                          point.unit.empty() ? "" : " ", point.unit));
  call.answer(describe(api, *config, point));
}

void list_points(const Api& api, const Call& call) {
  const auto config = api.config();
  Json list = Json::array();
  for (const auto& point : config->points) {
    list.push_back(describe(api, *config, *point));
  }
  call.answer({{"points", list}});
}

void get_point(const Api& api, const Call& call) {
  const auto config = api.config();
  call.answer(describe(api, *config, point_of(*config, call)));
}

}  // namespace

void add_image_routes(Api& api) {
  api.add({"GET", "/images/{image}/{area}", Access::read, api.bind(read_area)});
  api.add({"PUT", "/images/{image}/{area}", Access::change, api.bind(write_area), {"at", "hex"}});
  api.add({"GET", "/points", Access::read, api.bind(list_points)});
  api.add({"GET", "/points/{point}", Access::read, api.bind(get_point)});
  api.add({"PUT", "/points/{point}", Access::change, api.bind(write_point), {"value"}});
}

}  // namespace fieldmux::app
