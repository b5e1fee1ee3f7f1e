#include "protocols/devicenet/slave/data_point.hpp"

#include <algorithm>

#include "protocols/cip/epath.hpp"

namespace fieldmux::devicenet {

std::uint16_t DataPoint::bytes() const {
  std::size_t total = 0;
  for (const ImagePiece piece : pieces) {
    total += piece.bytes;
  }
  return static_cast<std::uint16_t>(total);
}

Buffer DataPoint::path() const {
  using cip::Logical;
  using cip::LogicalSegment;
  return cip::encode_epath({LogicalSegment{Logical::class_id, static_cast<std::uint32_t>(class_id)},
                            LogicalSegment{Logical::instance, instance},
                            LogicalSegment{Logical::attribute, attribute}});
}

bool DataPoint::has_path(Bytes wanted) const {
  const auto segments = cip::parse_epath(wanted);
  return segments && cip::encode_epath(*segments) == path();
}

bool DataPoint::overlaps(const DataPoint& other) const {
  return is_output == other.is_output && std::ranges::any_of(pieces, [&](ImagePiece mine) {
           return std::ranges::any_of(other.pieces, [&](ImagePiece theirs) {
             return std::max(mine.at, theirs.at) <
                    std::min(mine.at + mine.bytes, theirs.at + theirs.bytes);
           });
         });
}

}  // namespace fieldmux::devicenet
