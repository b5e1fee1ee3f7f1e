// Who an I-7242D says it is, and how it sorts Modbus commands into assemblies: its manual,
// chapters 4 and 5.
#pragma once

#include <vector>

#include "protocols/cip/identity.hpp"
#include "protocols/cip/message.hpp"
#include "protocols/modbus/poll_command.hpp"

namespace fieldmux::profiles::i7242d {

/// The box has 10. An explicit message names an instance in one byte.
inline constexpr std::size_t max_commands = 255;
inline constexpr cip::ClassId device_class{0x64};
/// What a scanner may set.
inline constexpr std::chrono::milliseconds min_silence = 40ms;
inline constexpr std::chrono::milliseconds max_silence = 65'535ms;

cip::Identity identity();

struct Command {
  modbus::UnitId unit{};
  modbus::PollCommand poll;
};

/// As attribute 2 of class 0x64 gives it.
enum class Kind : std::uint8_t { digital_output, analog_output, digital_input, analog_input };

Kind kind_of(const modbus::PollCommand& command);
constexpr bool is_output(Kind kind) { return kind <= Kind::analog_output; }
/// The attribute of `device_class` that holds a command's data.
constexpr std::uint8_t data_attribute(Kind kind) { return 0x14 + static_cast<std::uint8_t>(kind); }
/// "DO", "AO", "DI" or "AI".
std::string_view name(Kind kind);

struct Assembly {
  std::uint8_t instance = 0;
  Kind kind{};
  /// Places in the list of commands. Each one's data starts on a byte.
  std::vector<std::size_t> commands;
};

/// One for each kind in use, in the order of `Kind`, numbered from 0x64 with no gaps.
std::vector<Assembly> assemblies_of(std::span<const Command> commands);

}  // namespace fieldmux::profiles::i7242d
