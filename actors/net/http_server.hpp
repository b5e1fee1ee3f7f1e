// HTTP on the control loop, so that no scrape competes with I/O.
#pragma once

#include "actors/gateway.hpp"
#include "actors/plant/plant.hpp"

namespace fieldmux::actors {

Prepared prepare_http(Plant& plant, const config::Listener& settings, HttpHandler handler);

}  // namespace fieldmux::actors
