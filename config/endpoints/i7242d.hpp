// A `devicenet_slave` with `profile: i7242d`.
#pragma once

#include "config/endpoints/devicenet_slave.hpp"
#include "config/endpoints/modbus_client.hpp"
#include "protocols/profiles/i7242d/layout.hpp"

namespace fieldmux::config {

struct I7242d : SlaveProfile {
  /// What a scanner may send through class 0x65.
  enum class UserCommands { any, reads, none };

  void read(Section& section, Scope& scope, DeviceNetSlave& slave) override;
  void resolve(Scope& scope, DeviceNetSlave& slave) override;
  std::vector<std::string> describe() const override;

  ClientReference client;
  /// The client's.
  std::vector<profiles::i7242d::Command> commands;
  Duration silence = profiles::i7242d::min_silence;
  UserCommands user_commands = UserCommands::any;
  /// A byte of the inputs, which is 1 while the node runs with no alarm, and otherwise 0.
  std::optional<std::size_t> alarm_at;

 private:
  void read_alarm(const Value& value, Scope& scope, const DeviceNetSlave& slave);
};

}  // namespace fieldmux::config
