// Why an adapter turned down a Forward_Open, for the reply and for the log.
#pragma once

#include <string>
#include <vector>

#include "protocols/enip/extended_status.hpp"

namespace fieldmux::enip {

struct Refusal {
  ExtendedStatus status{};
  /// What was expected and what came, where the status alone does not say.
  std::string particulars;
  /// The status words that follow `status` in the reply.
  std::vector<std::uint16_t> more;
};

/// Such as "wrong input size (0x0128): assembly 101 is 32 bytes, the scanner asks for 30".
std::string describe(const Refusal& refusal);

}  // namespace fieldmux::enip
