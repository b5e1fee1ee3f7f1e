#include "protocols/cip/message.hpp"

#include <fmt/core.h>

namespace fieldmux::cip {

std::string describe(const Response& response) {
  const std::string detail = response.detail ? fmt::format(", 0x{:02X}", *response.detail) : "";
  return fmt::format("{} (0x{:02X}{})", describe(response.status),
                     static_cast<unsigned>(response.status), detail);
}

}  // namespace fieldmux::cip
