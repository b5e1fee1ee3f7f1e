// The I/O modules that a CAN-8x24 takes, and those of them that its manual names.
#pragma once

#include <array>
#include <optional>
#include <string_view>
#include <vector>

#include "protocols/profiles/can8x24/range.hpp"

namespace fieldmux::can8x24 {

/// In the order of the default assemblies.
enum class Kind { digital_out, analog_out, digital_in, analog_in, counter };

struct KindTraits {
  Kind kind;
  /// Its key in the configuration.
  std::string_view key;
  std::string_view title;
  bool is_output;
  /// The smallest part that an assembly can hold: eight digital channels, or one of the others.
  std::size_t unit_bytes;
  std::size_t max_channels;
};

inline constexpr std::array<KindTraits, 5> kinds{{
    {Kind::digital_out, "do", "Digital outputs", true, 1, 64},
    {Kind::analog_out, "ao", "Analog outputs", true, 2, 32},
    {Kind::digital_in, "di", "Digital inputs", false, 1, 64},
    {Kind::analog_in, "ai", "Analog inputs", false, 2, 32},
    {Kind::counter, "counters", "Counters", false, 4, 16},
}};

constexpr const KindTraits& traits(Kind kind) { return kinds.at(static_cast<std::size_t>(kind)); }

/// The `sensor` of a counter's `Range`, which has no other meaning than its mode.
namespace counter_mode {
inline constexpr const char* up = "up counting";
inline constexpr const char* up_down = "up/down counting";
inline constexpr const char* direction_pulse = "direction/pulse counting";
inline constexpr const char* frequency = "frequency";
}  // namespace counter_mode

struct Module {
  /// Such as "87017RC". It starts with the module's number.
  std::string name;
  /// By `Kind`. At most one of the analogue kinds and the counters has any.
  std::array<std::uint8_t, kinds.size()> channels{};
  /// Of those channels. The first is the default.
  std::vector<Range> ranges;
  /// The Module Type attribute, where it does not follow from the channels.
  std::optional<std::uint8_t> given_type;

  std::size_t count(Kind kind) const { return channels.at(static_cast<std::size_t>(kind)); }
  std::size_t units(Kind kind) const;
  std::size_t bytes(Kind kind) const { return units(kind) * traits(kind).unit_bytes; }
  /// How many channels have a range.
  std::size_t ranged_channels() const;
  /// The low 16 bits of its number.
  std::uint16_t number() const;
  std::uint8_t type() const;
  /// Null when it has none such.
  const Range* range(std::uint8_t code) const;
};

const std::vector<Module>& catalogue();

/// Null when the catalogue has none such.
const Module* find_module(std::string_view name);

}  // namespace fieldmux::can8x24
