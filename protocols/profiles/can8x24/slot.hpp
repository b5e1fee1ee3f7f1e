// Modules as a layout over an image, and the assemblies that follow from them.
#pragma once

#include "protocols/devicenet/slave/data_point.hpp"
#include "protocols/profiles/can8x24/catalogue.hpp"

namespace fieldmux::can8x24 {

inline constexpr cip::ClassId application_class{0x64};
inline constexpr std::uint8_t first_assembly = 0x64;
inline constexpr std::size_t max_slots = 16;
inline constexpr std::size_t max_user_assemblies = 16;

/// What a master can change, and the box keeps over a power cut.
struct SlotSettings {
  /// For each channel that has one, the code of the range that the master's data are in.
  Buffer ranges;
  bool use_safe_value = false;
  /// As the master would send them: the digital outputs, then the analogue ones.
  Buffer safe_value;
  std::uint8_t input_mode = 0;

  bool operator==(const SlotSettings&) const = default;
};

/// In each area of the image, its kinds of data follow each other in their order.
struct Slot {
  Module module;
  std::size_t input_at = 0;
  std::size_t output_at = 0;
  /// For each channel that has one, the code of the range that the image's data are in.
  Buffer device_ranges;
  SlotSettings settings;

  devicenet::ImagePiece piece(Kind kind) const;
  /// All of its outputs, or all of its inputs.
  devicenet::ImagePiece block(bool is_output) const;
  const Range& device_range(std::size_t channel) const;
  const Range& master_range(std::size_t channel) const;

  /// Why the master's data cannot be in these ranges, which are one for each channel.
  std::optional<std::string> find_mistake(Bytes ranges) const;
};

/// The attribute of class 0x64 that holds that kind of data.
std::uint8_t data_attribute(Kind kind);

/// Adds to a list of pieces, and joins those that follow each other in the image.
void append(std::vector<devicenet::ImagePiece>& pieces, devicenet::ImagePiece piece);

/// Each kind in slot order, cut into assemblies of at most eight bytes. They have no numbers yet.
std::vector<devicenet::DataPoint> default_assemblies(const std::vector<Slot>& slots,
                                                     bool is_output);

/// The data attributes of class 0x64.
std::vector<devicenet::DataPoint> module_points(const std::vector<Slot>& slots);

}  // namespace fieldmux::can8x24
