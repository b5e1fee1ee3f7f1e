// What an EtherNet/IP scanner sees of a GW-7472: its manual, section 6.5 and appendix A.
#pragma once

#include <algorithm>

#include "protocols/cip/identity.hpp"
#include "protocols/cip/router.hpp"

namespace fieldmux::profiles::gw7472 {

inline constexpr std::uint16_t config_instance = 100;
/// The data of the commands that read, in their order.
inline constexpr std::uint16_t input_instance = 101;
/// The same for those that write.
inline constexpr std::uint16_t output_instance = 102;
/// One `CommandCode` for each command, and then zeros.
inline constexpr std::uint16_t status_instance = 103;

constexpr std::size_t status_bytes(std::size_t commands) {
  return std::max<std::size_t>(commands, 30);
}

cip::Identity identity();

/// Adds what the box has and a plain adapter lacks: class attributes 6 and 7, Get_Attributes_All
/// for each class, and the Identity object's Reset, which calls `reset`.
void complete_objects(cip::Router& router, std::function<cip::Status()> reset);

}  // namespace fieldmux::profiles::gw7472
