#include "actors/plant/plant.hpp"

#include <sched.h>

#include "io/scheduling.hpp"

namespace fieldmux::actors {
namespace {

constexpr int most_default_client_loops = 8;

/// One core is left for the field loop.
unsigned default_client_loops() {
  cpu_set_t allowed{};
  ::sched_getaffinity(0, sizeof allowed, &allowed);
  return std::clamp(CPU_COUNT(&allowed) - 1, 1, most_default_client_loops);
}

/// On the field loop.
void schedule(std::optional<int> priority, std::optional<int> processor) {
  const auto apply = [](const char* key, std::optional<int> value, io::Result<void> (*set)(int)) {
    if (const auto done = value ? set(*value) : io::Result<void>(); !done) {
      io::Log("fieldmux").warning("{} {} is not in force: {}", key, *value, done.error());
    }
  };
  io::ask_for_short_slices();
  apply("field_priority", priority, io::set_real_time_priority);
  apply("field_cpu", processor, io::keep_to_processor);
}

}  // namespace

Plant::Plant(config::Config config)
    : runtime_(config.client_loops != 0 ? config.client_loops : default_client_loops()) {
  runtime_.field_loop().post([priority = config.field_priority, processor = config.field_cpu] {
    schedule(priority, processor);
  });
  set_config(std::make_shared<const config::Config>(std::move(config)));
}

}  // namespace fieldmux::actors
