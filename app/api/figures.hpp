// The metrics and facts of one moment, sorted by the thing that they describe.
#pragma once

#include "app/api/call.hpp"

namespace fieldmux::app {

struct Figures {
  /// 0 for one that it lacks.
  double operator[](const std::string& name) const;
  bool has(const std::string& name) const { return numbers.contains(name); }

  /// By the metric's name without `fieldmux_`, summed over its other labels. A histogram gives
  /// `NAME_count` and `NAME_sum`, and an age is the greatest.
  std::map<std::string, double> numbers;
  /// The state whose gauge is 1, if it has such gauges.
  std::string state;
  actors::Facts facts;
  /// An endpoint's devices, or a port's units, by their labels.
  std::map<std::string, Figures> members;
};

struct PlantFigures {
  explicit PlantFigures(const actors::Metrics& metrics);

  std::map<std::string, Figures> endpoints;
  std::map<std::string, Figures> buses;
  std::map<std::string, Figures> ports;
  /// What belongs to none of them.
  Figures process;

 private:
  Figures& owner_of(const actors::Labels& labels);
};

}  // namespace fieldmux::app
