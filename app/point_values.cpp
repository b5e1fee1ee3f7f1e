#include "app/point_values.hpp"

#include "actors/plant/shared_image.hpp"

namespace fieldmux::app {
namespace {

/// Nobody writes an input that is not mapped, so its zeros are no reading.
bool is_written(const config::Image& image, config::Block block) {
  std::size_t covered_to = block.at;
  for (const config::Mapping& mapping : image.mappings) {
    if (mapping.area != config::Area::inputs || mapping.block.at > covered_to) {
      break;
    }
    if (mapping.use != config::Mapping::Use::window) {
      covered_to = std::max(covered_to, mapping.block.end());
    }
  }
  return covered_to >= block.end();
}

}  // namespace

PointReading read_point(actors::Plant& plant, const config::Config& config,
                        const config::Point& point) {
  const bool is_input = point.area == config::Area::inputs;
  if (is_input && !is_written(config.images.at(point.image), point.block())) {
    return {"unmapped"};
  }
  const dataplane::Image& image = plant.shared<actors::SharedImage>(point.image);
  Buffer data(point.encoding.bytes);
  const bool is_good =
      (is_input ? image.inputs() : image.outputs()).read([&](const dataplane::Snapshot& area) {
        area.read(point.at, data);
        return area.coverage(dataplane::Mark::unattended, actors::range_of(point.block())) ==
               dataplane::Coverage::none;
      });
  return is_good ? PointReading{"good", point.encoding.decode(data)}
                 : PointReading{is_input ? "stale" : "idle"};
}

actors::MetricFamily point_metrics(actors::Plant& plant, const config::Config& config) {
  actors::MetricFamily family{"fieldmux_point_value",
                              "A point in its engineering unit; absent while it is stale or idle.",
                              actors::MetricFamily::Type::gauge};
  for (const auto& point : config.points) {
    if (const auto value = read_point(plant, config, *point).value) {
      family.samples.push_back({{{"point", point->name}}, static_cast<double>(*value)});
    }
  }
  return family;
}

}  // namespace fieldmux::app
