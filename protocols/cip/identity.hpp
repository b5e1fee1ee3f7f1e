// Who a CIP device says it is, and the electronic key that says who it has to be.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

#include "protocols/core/bytes.hpp"

namespace fieldmux::cip {

inline constexpr std::size_t max_name_bytes = 32;

struct Revision {
  std::uint8_t major = 1;
  std::uint8_t minor = 1;

  bool operator==(const Revision&) const = default;
};

struct Identity {
  /// The project has no ODVA vendor ID.
  std::uint16_t vendor = 65535;
  /// 12 is a communications adapter.
  std::uint16_t device_type = 12;
  std::uint16_t product_code = 1;
  Revision revision;
  std::uint32_t serial = 1;
  /// Cut to `max_name_bytes` on the wire.
  std::string name = "fieldmux";

  bool operator==(const Identity&) const = default;
};

/// A field that is given must be equal; one that is left out matches anything.
struct Key {
  std::optional<std::uint16_t> vendor;
  std::optional<std::uint16_t> device_type;
  std::optional<std::uint16_t> product_code;
  std::optional<std::uint8_t> major_revision;
  std::optional<std::uint8_t> minor_revision;
  std::optional<std::uint32_t> serial;

  bool operator==(const Key&) const = default;
};

/// Reads a short string. A name ends up in logs and on pages, so what is not printable ASCII
/// becomes '?'.
std::string read_name(Reader& in);

/// The first difference, such as "product code is 4, the key says 3".
std::optional<std::string> key_mismatch(const Key& key, const Identity& identity);

}  // namespace fieldmux::cip
