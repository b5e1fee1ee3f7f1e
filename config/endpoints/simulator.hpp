// An endpoint of type `simulator`: a field endpoint with no devices.
#pragma once

#include "config/config.hpp"

namespace fieldmux::config {

/// Copies outputs to inputs.
struct Loopback {
  std::size_t from = 0;
  Block to;
};

/// An integer, with its most significant byte first, that moves between two values.
struct Wave {
  enum class Shape { ramp, sine };

  Shape shape{};
  Block block;
  std::int64_t min = 0;
  std::int64_t max = 100;
  Duration period = 10s;
};

struct Simulator : Endpoint {
  void read(Section& section, Scope& scope);
  std::vector<std::string> describe() const override;

  std::string image;
  /// How often the waves move.
  Duration interval = 100ms;
  std::vector<Loopback> loopbacks;
  std::vector<Wave> waves;
};

}  // namespace fieldmux::config
