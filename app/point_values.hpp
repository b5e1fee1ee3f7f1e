// The values of points, as they are now. Any thread.
#pragma once

#include "actors/plant/plant.hpp"
#include "config/point.hpp"

namespace fieldmux::app {

struct PointReading {
  /// "good", or why there is no value: "stale", "idle" or "unmapped".
  std::string_view health;
  std::optional<points::Number> value;
};

PointReading read_point(actors::Plant& plant, const config::Config& config,
                        const config::Point& point);

/// `fieldmux_point_value`, of the points that have a value.
actors::MetricFamily point_metrics(actors::Plant& plant, const config::Config& config);

}  // namespace fieldmux::app
