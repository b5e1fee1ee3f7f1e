#include "config/endpoints/simulator.hpp"

#include "config/scope.hpp"

namespace fieldmux::config {
namespace {

std::size_t place(const Simulator& simulator, Area area, std::size_t bytes, const char* label,
                  const Value& at, Scope& scope) {
  return scope.place(
      simulator.image,
      {area, {.bytes = bytes}, Mapping::Use::data, simulator.name, label, at.position()},
      at.integer<std::size_t>(0, max_area_bytes - 1));
}

Loopback read_loopback(const Value& value, const Simulator& simulator, Scope& scope) {
  Section section = value.section();
  const auto bytes = section.required("bytes").integer<std::size_t>(1, max_area_bytes).value_or(0);
  return {place(simulator, Area::outputs, bytes, "loopback", section["from"], scope),
          {place(simulator, Area::inputs, bytes, "loopback", section["to"], scope), bytes}};
}

Wave read_wave(const Value& value, Wave::Shape shape, const Simulator& simulator, Scope& scope) {
  Section section = value.section();
  Wave wave{.shape = shape};
  const std::size_t bytes = section["bytes"].integer<std::size_t>(1, 4).value_or(2);
  const char* label = shape == Wave::Shape::ramp ? "ramp" : "sine";
  wave.block = {place(simulator, Area::inputs, bytes, label, section["at"], scope), bytes};
  const std::int64_t values = std::int64_t{1} << (8 * bytes);
  assign(wave.min, section["min"].integer<std::int64_t>(-values / 2, values - 1));
  assign(wave.max, section["max"].integer<std::int64_t>(-values / 2, values - 1));
  assign(wave.period, section["period"].duration(2ms, 24h));
  if (wave.min > wave.max) {
    value.complain("min is greater than max");
  }
  return wave;
}

}  // namespace

void Simulator::read(Section& section, Scope& scope) {
  image = scope.use_image(section.required("image"));
  assign(interval, section["interval"].duration(1ms, 1h));
  for (const Value& item : section["loopback"].items()) {
    loopbacks.push_back(read_loopback(item, *this, scope));
  }
  for (const Value& item : section["ramp"].items()) {
    waves.push_back(read_wave(item, Wave::Shape::ramp, *this, scope));
  }
  for (const Value& item : section["sine"].items()) {
    waves.push_back(read_wave(item, Wave::Shape::sine, *this, scope));
  }
}

std::vector<std::string> Simulator::describe() const { return {"on image " + image}; }

}  // namespace fieldmux::config
