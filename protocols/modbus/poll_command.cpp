#include "protocols/modbus/poll_command.hpp"

#include <fmt/format.h>

#include <array>
#include <utility>

namespace fieldmux::modbus {

void reorder(MutableBytes registers, ByteOrder order) {
  if (order == ByteOrder::swap || order == ByteOrder::swap_both) {
    for (std::size_t at = 0; at + 2 <= registers.size(); at += 2) {
      std::swap(registers[at], registers[at + 1]);
    }
  }
  if (order == ByteOrder::swap_words || order == ByteOrder::swap_both) {
    for (std::size_t at = 0; at + 4 <= registers.size(); at += 4) {
      std::swap(registers[at], registers[at + 2]);
      std::swap(registers[at + 1], registers[at + 3]);
    }
  }
}

bool PollCommand::holds_bits() const {
  return function == Function::read_coils || function == Function::read_discrete_inputs ||
         function == Function::write_coil || function == Function::write_coils;
}

std::optional<std::string> find_mistake(const PollCommand& command) {
  const int function = static_cast<int>(command.function);
  const bool single =
      command.function == Function::write_coil || command.function == Function::write_register;
  if ((function < 1 || function > 6) && function != 15 && function != 16) {
    return fmt::format("expected function 1 to 6, 15 or 16, not {}", function);
  }
  if (command.count == 0) {
    return "expected a count of at least 1";
  }
  if (single && command.count != 1) {
    return fmt::format("function {} writes one value, not {}: use function {}", function,
                       command.count, function + 10);
  }
  if (command.address + command.count > 0x10000) {
    return fmt::format("{} values from address {} pass the last address, 65535", command.count,
                       command.address);
  }
  if (command.interval <= 0s) {
    return "expected an interval above zero";
  }
  return std::nullopt;
}

std::string_view name(CommandState state) {
  constexpr std::array names{"pending",   "ok",        "idle",      "timeout",
                             "exception", "bad_reply", "link_down", "overloaded"};
  return names.at(static_cast<std::size_t>(state));
}

}  // namespace fieldmux::modbus
