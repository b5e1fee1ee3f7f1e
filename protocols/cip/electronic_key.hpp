// The key segment of a path: which device the sender believes that it is talking to.
#pragma once

#include "protocols/cip/identity.hpp"

namespace fieldmux::cip {

/// A field that is zero matches anything.
struct ElectronicKey {
  std::uint16_t vendor = 0;
  std::uint16_t device_type = 0;
  std::uint16_t product_code = 0;
  /// The major revision has seven bits.
  Revision revision{0, 0};
  /// A later minor revision will do.
  bool compatible = false;

  bool operator==(const ElectronicKey&) const = default;
};

}  // namespace fieldmux::cip
