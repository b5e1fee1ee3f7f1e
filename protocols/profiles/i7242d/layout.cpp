#include "protocols/profiles/i7242d/layout.hpp"

#include <array>

namespace fieldmux::profiles::i7242d {

cip::Identity identity() {
  return {.vendor = 803,
          .device_type = 1,
          .product_code = 1,
          .revision = {1, 1},
          .name = "ICPDAS-I7242D"};
}

Kind kind_of(const modbus::PollCommand& command) {
  if (command.writes()) {
    return command.holds_bits() ? Kind::digital_output : Kind::analog_output;
  }
  return command.holds_bits() ? Kind::digital_input : Kind::analog_input;
}

std::string_view name(Kind kind) {
  constexpr std::array names{"DO", "AO", "DI", "AI"};
  return names.at(static_cast<std::size_t>(kind));
}

std::vector<Assembly> assemblies_of(std::span<const Command> commands) {
  constexpr std::size_t first_instance = 0x64;
  std::vector<Assembly> assemblies;
  for (const Kind kind :
       {Kind::digital_output, Kind::analog_output, Kind::digital_input, Kind::analog_input}) {
    Assembly assembly{static_cast<std::uint8_t>(first_instance + assemblies.size()), kind};
    for (std::size_t index = 0; index < commands.size(); ++index) {
      if (kind_of(commands[index].poll) == kind) {
        assembly.commands.push_back(index);
      }
    }
    if (!assembly.commands.empty()) {
      assemblies.push_back(std::move(assembly));
    }
  }
  return assemblies;
}

}  // namespace fieldmux::profiles::i7242d
