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

  Block block() const { return {at, poll.bytes()}; }
};

struct ModbusClient : Endpoint {
  void read(Section& section, Scope& scope);
  std::vector<std::string> describe() const override;

  FieldSide side;
  /// In the inputs: two bytes for each command, its state and its exception code.
  std::optional<std::size_t> status_at;
  std::vector<ModbusCommand> commands;
  /// For `fieldmux check`: what is allowed, but is more often a mistake.
  Problems warnings;
};

/// The key `client` of a profile that shows a client's commands to a controller.
struct ClientReference {
  void read(Section& section);
  /// In `Endpoint::resolve`. `image` is the endpoint's own, if it names one. Null after a mistake.
  const ModbusClient* resolve(Scope& scope, const std::string& image,
                              std::size_t most_commands) const;
  /// Checks that the data of those commands, one after the other, can make the assembly `title`.
  void check_assembly(Scope& scope, const ModbusClient& client,
                      const std::vector<std::size_t>& commands, std::string_view title,
                      std::size_t most_bytes) const;

  std::string name;
  Position position;
};

}  // namespace fieldmux::config
