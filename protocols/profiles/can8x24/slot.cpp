#include "protocols/profiles/can8x24/slot.hpp"

#include <fmt/core.h>

namespace fieldmux::can8x24 {

using devicenet::DataPoint;
using devicenet::ImagePiece;

ImagePiece Slot::piece(Kind kind) const {
  const bool is_output = traits(kind).is_output;
  std::size_t at = is_output ? output_at : input_at;
  for (const KindTraits& other : kinds) {
    at += other.kind < kind && other.is_output == is_output ? module.bytes(other.kind) : 0;
  }
  return {at, module.bytes(kind)};
}

ImagePiece Slot::block(bool is_output) const {
  const std::size_t at = is_output ? output_at : input_at;
  const ImagePiece last = piece(is_output ? Kind::analog_out : Kind::counter);
  return {at, last.at + last.bytes - at};
}

const Range& Slot::device_range(std::size_t channel) const {
  return *module.range(device_ranges.at(channel));
}

const Range& Slot::master_range(std::size_t channel) const {
  return *module.range(settings.ranges.at(channel));
}

std::optional<std::string> Slot::find_mistake(Bytes ranges) const {
  for (std::size_t channel = 0; channel < ranges.size(); ++channel) {
    const Range* wanted = module.range(ranges[channel]);
    if (wanted == nullptr) {
      return fmt::format("the {} has no range 0x{:02X}", module.name, ranges[channel]);
    }
    if (!is_convertible(device_range(channel), *wanted)) {
      return fmt::format(
          "the data of channel {} are in the device_range 0x{:02X}, which measures something else "
          "than range 0x{:02X}",
          channel, device_ranges.at(channel), wanted->code);
    }
  }
  return std::nullopt;
}

std::uint8_t data_attribute(Kind kind) {
  // Counters have no attribute of their own, and take the place of analogue inputs.
  constexpr std::array<std::uint8_t, kinds.size()> attributes{0x14, 0x15, 0x16, 0x17, 0x17};
  return attributes.at(static_cast<std::size_t>(kind));
}

void append(std::vector<ImagePiece>& pieces, ImagePiece piece) {
  if (!pieces.empty() && pieces.back().at + pieces.back().bytes == piece.at) {
    pieces.back().bytes += piece.bytes;
  } else {
    pieces.push_back(piece);
  }
}

std::vector<DataPoint> default_assemblies(const std::vector<Slot>& slots, bool is_output) {
  constexpr std::size_t frame_bytes = 8;
  std::vector<DataPoint> assemblies;
  for (const KindTraits& kind : kinds) {
    std::size_t total_bytes = 0;
    for (const Slot& slot : slots) {
      const ImagePiece piece = kind.is_output == is_output ? slot.piece(kind.kind) : ImagePiece{};
      for (std::size_t byte = 0; byte < piece.bytes; ++byte) {
        if (total_bytes++ % frame_bytes == 0) {
          assemblies.push_back({.is_output = is_output, .name = std::string(kind.title)});
        }
        append(assemblies.back().pieces, {piece.at + byte, 1});
      }
    }
  }
  return assemblies;
}

std::vector<DataPoint> module_points(const std::vector<Slot>& slots) {
  std::vector<DataPoint> points;
  for (std::size_t index = 0; index < slots.size(); ++index) {
    for (const KindTraits& kind : kinds) {
      if (const ImagePiece piece = slots[index].piece(kind.kind); piece.bytes > 0) {
        points.push_back({application_class, static_cast<std::uint8_t>(index + 1),
                          data_attribute(kind.kind), kind.is_output, std::vector{piece},
                          fmt::format("{} of slot {}", kind.title, index)});
      }
    }
  }
  return points;
}

}  // namespace fieldmux::can8x24
