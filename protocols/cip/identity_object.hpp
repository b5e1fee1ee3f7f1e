// The Identity object, class 1.
#pragma once

#include <functional>

#include "protocols/cip/identity.hpp"
#include "protocols/cip/router.hpp"

namespace fieldmux::cip {

/// The bit of the status word that says a master or scanner owns the device.
inline constexpr std::uint16_t identity_owned = 0x0001;

/// Adds instance 1 with attributes 1 to 7. `status` supplies attribute 5.
Instance& add_identity(Router& router, const Identity& identity,
                       std::function<std::uint16_t()> status);

}  // namespace fieldmux::cip
