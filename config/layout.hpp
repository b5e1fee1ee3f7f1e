// Places blocks in one image while a file is read, and finds those that do not fit.
#pragma once

#include <array>

#include "config/image.hpp"
#include "config/reading/value.hpp"

namespace fieldmux::config {

/// How far the next block is put after one whose size the device tells.
inline constexpr std::size_t default_room_bytes = 32;
inline constexpr std::size_t max_room_bytes = 512;

class Layout {
 public:
  /// Reads the image's own keys.
  Layout(Image& image, const Value& value);

  /// Returns the offset. Left out, it follows the device data before it in the same area.
  std::size_t place(Mapping mapping, std::optional<std::size_t> at);

  /// Gives the image its sizes, and each block of any size its room.
  void finish(Problems& problems);

 private:
  void read_when_idle();
  void size_area(Area area, Problems& problems);
  void find_overlaps(Problems& problems) const;
  void give_room();
  void check_safe_bytes() const;

  Image& image_;
  Value when_idle_;
  std::array<std::optional<std::size_t>, 2> given_size_;
  std::array<std::size_t, 2> next_{};
};

}  // namespace fieldmux::config
