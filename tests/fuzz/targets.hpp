// The fuzz targets. Each plays one input against the product, and throws when a promise is broken.
// It returns whether the input got to the heart of the protocol: data moved, or a file was taken.
#pragma once

#include <array>
#include <string_view>

#include "protocols/core/bytes.hpp"

namespace fieldmux::fuzz {

bool box_commands(Bytes input);
bool can_dialects(Bytes input);
bool configuration(Bytes input);
bool devicenet_master(Bytes input);
bool devicenet_slave(Bytes input);
bool eds_file(Bytes input);
bool enip_adapter(Bytes input);
bool enip_scanner(Bytes input);
bool modbus_client(Bytes input);
bool modbus_server(Bytes input);
bool rfc2217(Bytes input);
bool saved_state(Bytes input);
bool traffic_decoder(Bytes input);

/// The first byte picks the side.
inline bool modbus_either_side(Bytes input) {
  Reader in(input);
  const bool is_client = in.u8() % 2 != 0;
  return is_client ? modbus_client(in.rest()) : modbus_server(in.rest());
}

struct Target {
  /// Also that of its folder in `corpus`.
  std::string_view name;
  bool (*play)(Bytes input);
};

inline constexpr std::array<Target, 12> targets{{
    {"box_commands", box_commands},
    {"can_dialects", can_dialects},
    {"configuration", configuration},
    {"devicenet_master", devicenet_master},
    {"devicenet_slave", devicenet_slave},
    {"eds", eds_file},
    {"enip_adapter", enip_adapter},
    {"enip_scanner", enip_scanner},
    {"modbus", modbus_either_side},
    {"rfc2217", rfc2217},
    {"saved_state", saved_state},
    {"traffic_decoder", traffic_decoder},
}};

}  // namespace fieldmux::fuzz
