#include "app/api/figures.hpp"

#include <numeric>

namespace fieldmux::app {
namespace {

constexpr std::string_view prefix = "fieldmux_";

void add(Figures& figures, const actors::MetricFamily& family,
         const actors::MetricFamily::Sample& sample) {
  const std::string name = family.name.substr(prefix.size());
  if (const auto state = sample.labels.find("state"); state != sample.labels.end()) {
    figures.state = sample.value == 1 ? state->second : figures.state;
  } else if (family.type == actors::MetricFamily::Type::histogram) {
    const auto& buckets = sample.histogram.buckets;
    figures.numbers[name + "_count"] += std::accumulate(buckets.begin(), buckets.end(), 0.0);
    figures.numbers[name + "_sum"] += seconds_of(sample.histogram.sum);
  } else if (name.ends_with("_age_seconds")) {
    figures.numbers[name] = std::max(figures.numbers[name], sample.value);
  } else {
    figures.numbers[name] += sample.value;
  }
}

}  // namespace

double Figures::operator[](const std::string& name) const {
  const auto found = numbers.find(name);
  return found == numbers.end() ? 0 : found->second;
}

PlantFigures::PlantFigures(const actors::Metrics& metrics) {
  for (const actors::MetricFamily& family : metrics.collect()) {
    for (const auto& sample : family.samples) {
      add(owner_of(sample.labels), family, sample);
    }
  }
  for (const auto& [labels, facts] : metrics.collect_facts()) {
    owner_of(labels).facts.insert(facts.begin(), facts.end());
  }
}

Figures& PlantFigures::owner_of(const actors::Labels& labels) {
  const auto member_of = [&](Figures& whole, const char* label) -> Figures& {
    return labels.contains(label) ? whole.members[labels.at(label)] : whole;
  };
  if (labels.contains("endpoint")) {
    return member_of(endpoints[labels.at("endpoint")], "device");
  }
  if (labels.contains("port")) {
    return member_of(ports[labels.at("port")], "unit");
  }
  return labels.contains("bus") ? buses[labels.at("bus")] : process;
}

}  // namespace fieldmux::app
