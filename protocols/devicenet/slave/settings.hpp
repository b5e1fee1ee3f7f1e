// What a Group 2 Only slave is told about itself.
#pragma once

#include <algorithm>
#include <cstdint>

#include "protocols/cip/identity.hpp"
#include "protocols/devicenet/limits.hpp"
#include "protocols/devicenet/mac_id.hpp"
#include "protocols/devicenet/slave/data_point.hpp"

namespace fieldmux::devicenet {

/// As the DeviceNet object reports it.
enum class BaudRate : std::uint8_t { kbit125 = 0, kbit250 = 1, kbit500 = 2 };

constexpr std::uint32_t bits_per_second(BaudRate rate) {
  return 125'000U << static_cast<unsigned>(rate);
}

/// The nearest at or below, for a bus that runs at some other rate.
constexpr BaudRate baud_rate_of(std::uint32_t bitrate) {
  return static_cast<BaudRate>(std::min(bitrate / 250'000, 2U));
}

/// What each I/O connection carries until its master sets another path: a place in
/// `SlaveSettings::points`, or nothing for no data.
struct IoPaths {
  /// Polled, change-of-state and cyclic outputs all come through one connection.
  std::optional<std::size_t> output;
  std::optional<std::size_t> poll;
  /// Only its first `strobe_bytes` are sent.
  std::optional<std::size_t> strobe;
  /// Change-of-state and cyclic inputs.
  std::optional<std::size_t> production;

  bool operator==(const IoPaths&) const = default;
};

struct SlaveSettings {
  MacId mac;
  BaudRate baud_rate = BaudRate::kbit125;
  /// A rate that has been saved, and waits for a Reset.
  std::optional<BaudRate> next_baud_rate;
  cip::Identity identity;
  /// No two have the same path.
  std::vector<DataPoint> points;
  IoPaths paths;
  /// Whether a master may reset the slave and change what is saved.
  bool remote_config = false;
  /// Zero for no heartbeat messages.
  std::uint8_t heartbeat_seconds = 0;
  std::uint16_t ack_timeout_ms = 16;
  /// The transport class and trigger that the poll connection shows: 0x82 or 0x83.
  std::uint8_t poll_trigger = 0x83;
  /// Errors are those in the ICP DAS manuals' table, where that differs from common practice.
  bool icpdas_errors = false;

  /// Null for no data.
  const DataPoint* point(std::optional<std::size_t> index) const {
    return index ? &points.at(*index) : nullptr;
  }

  /// Points each connection at the first assembly of its direction.
  void use_first_assemblies() {
    for (std::size_t index = points.size(); index-- > 0;) {
      if (points[index].is_assembly() && points[index].is_output) {
        paths.output = index;
      } else if (points[index].is_assembly()) {
        paths.poll = paths.strobe = paths.production = index;
      }
    }
  }

  /// Makes it a plain slave, which consumes assembly 0x64 and produces 0x65.
  void use_two_assemblies(ImagePiece input, ImagePiece output) {
    points = {{.instance = 0x64, .is_output = true, .pieces = {output}, .name = "Outputs"},
              {.instance = 0x65, .pieces = {input}, .name = "Inputs"}};
    use_first_assemblies();
  }

  bool operator==(const SlaveSettings&) const = default;
};

}  // namespace fieldmux::devicenet
