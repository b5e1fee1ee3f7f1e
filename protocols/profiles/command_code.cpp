#include "protocols/profiles/command_code.hpp"

namespace fieldmux::profiles {
namespace {

using modbus::CommandState;
using modbus::Exception;
using modbus::Trouble;

CommandCode code_of(Exception exception) {
  switch (exception) {
    case Exception::illegal_function:
      return CommandCode::illegal_function;
    case Exception::illegal_address:
      return CommandCode::illegal_address;
    case Exception::no_route:
      return CommandCode::illegal_device;
    case Exception::no_answer:
      return CommandCode::timeout;
    default:
      return CommandCode::invalid_command;
  }
}

}  // namespace

CommandCode code_of(const modbus::PollCommand& command, const modbus::CommandStatus& status) {
  switch (status.state) {
    case CommandState::ok:
    case CommandState::idle:
      return CommandCode::no_error;
    case CommandState::pending:
      return command.writes() ? CommandCode::no_error : CommandCode::timeout;
    case CommandState::exception:
      return code_of(status.exception);
    case CommandState::bad_reply:
      return status.trouble == Trouble::bad_checksum || status.trouble == Trouble::short_frame
                 ? CommandCode::bad_checksum
                 : CommandCode::invalid_command;
    default:
      return status.trouble == Trouble::stray_frame ? CommandCode::illegal_device
                                                    : CommandCode::timeout;
  }
}

}  // namespace fieldmux::profiles
