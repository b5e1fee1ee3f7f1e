// A block of I/O data that a connection's path can name: an assembly, or a data attribute of one of
// a profile's objects.
#pragma once

#include <string>
#include <vector>

#include "protocols/cip/message.hpp"

namespace fieldmux::devicenet {

/// A run of bytes in the inputs or the outputs of the slave's image.
struct ImagePiece {
  std::size_t at = 0;
  std::size_t bytes = 0;

  bool operator==(const ImagePiece&) const = default;
};

struct DataPoint {
  cip::ClassId class_id = cip::ClassId::assembly;
  /// 1 to 255.
  std::uint8_t instance = 0;
  std::uint8_t attribute = 3;
  /// The slave consumes it, and its pieces lie in the outputs.
  bool is_output = false;
  /// In the order of the message, and at most `max_io_bytes` in all.
  std::vector<ImagePiece> pieces;
  /// For people, such as "Digital inputs".
  std::string name;

  bool is_assembly() const { return class_id == cip::ClassId::assembly; }
  std::uint16_t bytes() const;
  /// In 8-bit segments.
  Buffer path() const;
  /// Takes segments of any width.
  bool has_path(Bytes wanted) const;
  bool overlaps(const DataPoint& other) const;

  bool operator==(const DataPoint&) const = default;
};

}  // namespace fieldmux::devicenet
