#include "protocols/core/bytes.hpp"

#include <fmt/format.h>

namespace fieldmux {

std::string to_hex(Bytes data) { return fmt::format("{:02X}", fmt::join(data, " ")); }

}  // namespace fieldmux
