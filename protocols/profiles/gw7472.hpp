// What an EtherNet/IP scanner sees of a GW-7472: its manual, section 6.5 and appendix A.
#pragma once

#include <algorithm>

#include "protocols/cip/identity.hpp"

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

inline cip::Identity identity() {
  return {
      .vendor = 803, .device_type = 12, .product_code = 256, .revision = {1, 0}, .name = "GW-7472"};
}

}  // namespace fieldmux::profiles::gw7472
