// A `modbus_server` on a serial line.
#pragma once

#include "actors/modbus/units.hpp"

namespace fieldmux::actors {

/// Has the slave start again from the saved settings, once the reply that it owes has left.
struct RestartSlave {};

/// Get it with `Plant::shared`, by the server's name.
using SerialSlaveAddress = Address<Inbox<RestartSlave>>;

Child prepare_serial_slave(Plant& plant, const config::ModbusServer& settings,
                           std::shared_ptr<const Units> units);

}  // namespace fieldmux::actors
