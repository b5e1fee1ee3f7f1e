// What a Group 2 Only slave is told about itself.
#pragma once

#include <cstdint>

#include "protocols/cip/identity.hpp"
#include "protocols/devicenet/limits.hpp"
#include "protocols/devicenet/mac_id.hpp"

namespace fieldmux::devicenet {

/// As the DeviceNet object reports it.
enum class BaudRate : std::uint8_t { kbit125 = 0, kbit250 = 1, kbit500 = 2 };

struct AssemblySettings {
  /// 1 to 255.
  std::uint8_t instance = 0;
  /// 0 to `max_io_bytes`.
  std::uint16_t bytes = 0;

  bool operator==(const AssemblySettings&) const = default;
};

struct SlaveSettings {
  MacId mac;
  BaudRate baud_rate = BaudRate::kbit125;
  cip::Identity identity;
  /// What the I/O connections send to the master.
  AssemblySettings input{.instance = 0x65};
  /// What they take from it.
  AssemblySettings output{.instance = 0x64};

  bool operator==(const SlaveSettings&) const = default;
};

}  // namespace fieldmux::devicenet
