// The simulation's only source of chance. The standard's distributions differ between libraries, so
// it uses none of them.
#pragma once

#include <cstdint>
#include <initializer_list>

#include "protocols/core/time.hpp"

namespace fieldmux::simulation {

/// The finaliser of SplitMix64.
constexpr std::uint64_t scramble(std::uint64_t value) {
  value = (value ^ value >> 30) * 0xBF58476D1CE4E5B9;
  value = (value ^ value >> 27) * 0x94D049BB133111EB;
  return value ^ value >> 31;
}

class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(scramble(seed)) {}

  std::uint64_t below(std::uint64_t end) { return scramble(state_ += 0x9E3779B97F4A7C15) % end; }
  bool one_in(std::uint64_t count) { return below(count) == 0; }
  Duration between(Duration least, Duration most) {
    return least + Duration(below((most - least).count() + 1));
  }
  template <class Value>
  Value pick(std::initializer_list<Value> values) {
    return values.begin()[below(values.size())];
  }

 private:
  std::uint64_t state_;
};

}  // namespace fieldmux::simulation
