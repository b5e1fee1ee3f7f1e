#include "protocols/cip/identity.hpp"

#include <fmt/core.h>

namespace fieldmux::cip {

std::string read_name(Reader& in) {
  std::string name;
  for (const char letter : text_of(in.bytes(in.u8()))) {
    name += letter >= ' ' && letter <= '~' ? letter : '?';
  }
  return name;
}

std::optional<std::string> key_mismatch(const Key& key, const Identity& identity) {
  struct Field {
    const char* name;
    std::optional<std::uint32_t> wanted;
    std::uint32_t found;
  };
  const Field fields[] = {
      {"vendor", key.vendor, identity.vendor},
      {"device type", key.device_type, identity.device_type},
      {"product code", key.product_code, identity.product_code},
      {"major revision", key.major_revision, identity.revision.major},
      {"minor revision", key.minor_revision, identity.revision.minor},
      {"serial number", key.serial, identity.serial},
  };
  for (const Field& field : fields) {
    if (field.wanted && *field.wanted != field.found) {
      return fmt::format("{} is {}, the key says {}", field.name, field.found, *field.wanted);
    }
  }
  return std::nullopt;
}

}  // namespace fieldmux::cip
