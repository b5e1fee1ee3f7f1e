// The simulated networks. Each builds the topology that the world's seed picks, runs it through its
// faults and its recovery, and throws `Failure` at the first check that does not hold.
#pragma once

#include "tests/simulation/world.hpp"

namespace fieldmux::simulation {

void simulate_devicenet(World& world);
void simulate_enip(World& world);
void simulate_modbus(World& world);

}  // namespace fieldmux::simulation
