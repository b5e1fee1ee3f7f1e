// The numbers and limits of the Modbus application protocol.
#pragma once

#include <cstddef>
#include <cstdint>

#include "protocols/core/bytes.hpp"

namespace fieldmux::modbus {

/// A device's address on a line, or the unit identifier of a Modbus TCP request.
enum class UnitId : std::uint8_t { broadcast = 0 };

constexpr std::uint8_t number(UnitId unit) { return static_cast<std::uint8_t>(unit); }

enum class Function : std::uint8_t {
  read_coils = 1,
  read_discrete_inputs = 2,
  read_holding_registers = 3,
  read_input_registers = 4,
  write_coil = 5,
  write_register = 6,
  write_coils = 15,
  write_registers = 16,
  mask_write_register = 22,
  read_write_registers = 23,
  encapsulated = 43,
};

enum class Exception : std::uint8_t {
  none = 0,
  illegal_function = 0x01,
  illegal_address = 0x02,
  illegal_value = 0x03,
  device_failure = 0x04,
  busy = 0x06,
  no_route = 0x0A,
  no_answer = 0x0B,
};

/// Set in the function code of an exception reply.
inline constexpr std::uint8_t exception_flag = 0x80;
/// How a write of one coil says 1.
inline constexpr std::uint16_t coil_on = 0xFF00;

inline constexpr std::size_t max_pdu_bytes = 253;
inline constexpr std::uint16_t max_read_bits = 2000;
inline constexpr std::uint16_t max_write_bits = 1968;
inline constexpr std::uint16_t max_read_registers = 125;
inline constexpr std::uint16_t max_write_registers = 123;
inline constexpr std::uint16_t max_write_registers_with_read = 121;

inline void append_exception(Buffer& out, std::uint8_t function, Exception exception) {
  Writer(out).u8(function | exception_flag).u8(static_cast<std::uint8_t>(exception));
}

}  // namespace fieldmux::modbus
