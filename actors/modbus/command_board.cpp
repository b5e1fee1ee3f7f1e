#include "actors/modbus/command_board.hpp"

#include "config/endpoints/modbus_client.hpp"

namespace fieldmux::actors {

CommandBoard::CommandBoard(Plant& plant, const std::string& client)
    : statuses_(plant.config().find<config::ModbusClient>(client)->commands.size()) {}

void CommandBoard::post(std::size_t command, modbus::CommandStatus status,
                        std::uint64_t new_failures) {
  status.failures = statuses_[command].failures + new_failures;
  statuses_[command] = status;
  for (const Watch* watch : watches_) {
    watch->context_.run([&] { watch->changed_(command); });
  }
}

}  // namespace fieldmux::actors
