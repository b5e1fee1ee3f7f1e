// Frames as the Modbus tests write them.
#pragma once

#include <string>

#include "protocols/modbus/rtu.hpp"
#include "tests/support/hex.hpp"

namespace fieldmux::test {

/// A unit and a PDU in hex, with their CRC added.
inline std::string rtu(std::string_view text) {
  Buffer frame = hex(text);
  Writer(frame).u16le(modbus::crc16(frame));
  return to_hex(frame);
}

/// `count` bytes in hex that count up from 1, with a space before them.
inline std::string filler(std::size_t count) {
  Buffer data;
  while (data.size() < count) {
    data.push_back(static_cast<std::uint8_t>(data.size() + 1));
  }
  return " " + to_hex(data);
}

inline std::string ascii(std::string_view text) { return to_hex(bytes_of(text)); }

}  // namespace fieldmux::test
