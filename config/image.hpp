// An image's settings, and the map of who uses which of its bytes.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "config/problem.hpp"
#include "protocols/core/bytes.hpp"
#include "protocols/core/time.hpp"

namespace fieldmux::config {

/// As many as Modbus has registers for.
inline constexpr std::size_t max_area_bytes = 131'072;

enum class Area { inputs, outputs };

struct Block {
  std::size_t at = 0;
  std::size_t bytes = 0;

  std::size_t end() const { return at + bytes; }
  bool operator==(const Block&) const = default;
};

struct Mapping {
  enum class Use {
    /// A device's data.
    data,
    /// A device's data, whose size the device tells. The block is the room that it has.
    data_of_any_size,
    /// Health bits and status codes, which are never stale.
    status,
    /// What a controller endpoint shows to its controller.
    window,
  };

  Area area{};
  Block block;
  Use use = Use::data;
  std::string endpoint;
  /// Such as "node 9 poll".
  std::string label;
  Position position;
};

/// The part of an area that a controller endpoint shows to its controller.
struct Window {
  Block block;
  /// No size was given, so it reaches to the end of the area.
  bool open_ended = true;
  Position position;
};

enum class WhenIdle { signal, zero, hold, safe_bytes };

/// What the inputs of a lost device hold.
enum class OnFault { hold, zero };

struct Image {
  std::size_t input_bytes = 0;
  std::size_t output_bytes = 0;
  WhenIdle when_idle = WhenIdle::signal;
  Buffer safe_bytes;
  std::optional<Duration> controller_timeout;
  /// By area, then by offset.
  std::vector<Mapping> mappings;

  std::size_t size(Area area) const { return area == Area::inputs ? input_bytes : output_bytes; }
};

/// What every field endpoint is told about its image.
struct FieldSide {
  std::string image;
  OnFault on_fault = OnFault::hold;
  /// A byte offset in the inputs.
  std::optional<std::size_t> health_at;

  std::optional<std::size_t> health_bit(std::size_t index) const {
    return health_at ? std::optional(8 * *health_at + index) : std::nullopt;
  }
};

}  // namespace fieldmux::config
