#include "protocols/enip/adapter/refusal.hpp"

#include <fmt/core.h>

namespace fieldmux::enip {

std::string describe(const Refusal& refusal) {
  return fmt::format("{} (0x{:04X}){}{}", describe(refusal.status),
                     static_cast<unsigned>(refusal.status), refusal.particulars.empty() ? "" : ": ",
                     refusal.particulars);
}

}  // namespace fieldmux::enip
