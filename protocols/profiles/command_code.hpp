// The one byte in which the GW-7472 and I-7242D profiles tell how a Modbus command is going.
#pragma once

#include "protocols/modbus/poll_command.hpp"

namespace fieldmux::profiles {

/// From the GW-7472's manual, appendix A.4.
enum class CommandCode : std::uint8_t {
  no_error = 0,
  illegal_device = 1,
  illegal_function = 2,
  illegal_address = 3,
  invalid_command = 4,
  bad_checksum = 5,
  timeout = 6,
};

/// A read has `no_error` only while its inputs are fresh.
CommandCode code_of(const modbus::PollCommand& command, const modbus::CommandStatus& status);

}  // namespace fieldmux::profiles
