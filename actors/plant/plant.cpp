#include "actors/plant/plant.hpp"

#include <sched.h>

namespace fieldmux::actors {
namespace {

constexpr int most_default_client_loops = 8;

/// One core is left for the field loop.
unsigned default_client_loops() {
  cpu_set_t allowed{};
  ::sched_getaffinity(0, sizeof allowed, &allowed);
  return std::clamp(CPU_COUNT(&allowed) - 1, 1, most_default_client_loops);
}

}  // namespace

Plant::Plant(config::Config config)
    : runtime_(config.client_loops != 0 ? config.client_loops : default_client_loops()) {
  set_config(std::make_shared<const config::Config>(std::move(config)));
}

}  // namespace fieldmux::actors
