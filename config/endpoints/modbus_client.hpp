// An endpoint of type `modbus_client`.
#pragma once

#include "config/config.hpp"
#include "config/modbus_link.hpp"
#include "protocols/modbus/poll_command.hpp"

namespace fieldmux::config {

inline constexpr std::size_t max_commands = 10'000;

struct ModbusCommand {
  LinkName link;
  modbus::UnitId unit{};
  modbus::PollCommand poll;
  /// In the inputs for a read, in the outputs for a write.
  std::size_t at = 0;
};

struct ModbusClient : Endpoint {
  void read(Section& section, Scope& scope);
  std::vector<std::string> describe() const override;

  FieldSide side;
  /// In the inputs: two bytes for each command, its state and its exception code.
  std::optional<std::size_t> status_at;
  std::vector<ModbusCommand> commands;
};

}  // namespace fieldmux::config
