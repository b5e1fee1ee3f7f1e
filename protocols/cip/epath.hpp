// The padded EPATH: the list of segments that names an object, a route or a connection.
#pragma once

#include <optional>
#include <variant>
#include <vector>

#include "protocols/cip/electronic_key.hpp"
#include "protocols/cip/message.hpp"

namespace fieldmux::cip {

/// Each value is the first byte of the segment's 8-bit form.
enum class Logical : std::uint8_t {
  class_id = 0x20,
  instance = 0x24,
  member = 0x28,
  connection_point = 0x2C,
  attribute = 0x30,
};

struct LogicalSegment {
  Logical kind{};
  std::uint32_t value = 0;
};

struct PortSegment {
  std::uint16_t port = 0;
  /// At most 255 bytes.
  Buffer link;

  /// Backplane slot 0, which clients written for a PLC put in front of everything.
  bool names_own_cpu() const { return port == 1 && link.size() == 1 && link[0] == 0; }
};

inline constexpr std::size_t max_path_bytes = 510;

/// An odd size is padded with a zero.
struct DataSegment {
  Buffer data;
};

/// The least time between two productions on a change of state.
struct InhibitSegment {
  std::uint8_t milliseconds = 0;
};

using Segment =
    std::variant<LogicalSegment, PortSegment, ElectronicKey, DataSegment, InhibitSegment>;
using Epath = std::vector<Segment>;

/// Takes every width. Nothing when a segment is cut short or of another type, such as a symbol.
std::optional<Epath> parse_epath(Bytes path);

/// Uses the smallest width that fits, because some devices know only the 8-bit forms.
Buffer encode_epath(const Epath& path);

}  // namespace fieldmux::cip
