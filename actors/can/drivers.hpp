// Makes the driver that a bus's settings name.
#pragma once

#include "actors/runtime/context.hpp"
#include "actors/runtime/metrics.hpp"
#include "config/can_bus.hpp"
#include "io/can/driver.hpp"

namespace fieldmux::actors {

/// `metrics` has the label `bus`.
std::unique_ptr<io::CanDriver> make_driver(Context& context, io::CanDriver::Events& events,
                                           const config::CanBus& settings, const Metrics& metrics);

}  // namespace fieldmux::actors
