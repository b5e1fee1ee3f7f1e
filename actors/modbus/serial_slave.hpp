// A `modbus_server` on a serial line.
#pragma once

#include "actors/modbus/units.hpp"

namespace fieldmux::actors {

Child prepare_serial_slave(Plant& plant, const config::ModbusServer& settings,
                           std::shared_ptr<const Units> units);

}  // namespace fieldmux::actors
