// The metrics as Prometheus text.
#pragma once

#include "actors/runtime/metrics.hpp"

namespace fieldmux::app {

/// With the figures of the process itself.
std::string prometheus_text(std::vector<actors::MetricFamily> families);

}  // namespace fieldmux::app
