// What both Modbus targets need of the other side: requests, frames and a device's tables.
#pragma once

#include <numeric>

#include "protocols/modbus/ascii.hpp"
#include "protocols/modbus/functions.hpp"
#include "protocols/modbus/link_settings.hpp"
#include "protocols/modbus/mbap.hpp"
#include "protocols/modbus/rtu.hpp"
#include "protocols/modbus/server.hpp"
#include "tests/fuzz/checks.hpp"
#include "tests/fuzz/script.hpp"

namespace fieldmux::fuzz {

inline modbus::UnitId any_unit(Script& script) {
  return modbus::UnitId{script.usually<std::uint8_t>({1, 2, 9, 0})};
}

/// Any bytes, or something near to a request for a block. Never empty.
inline Buffer any_pdu(Script& script) {
  const auto function = script.usually<std::uint8_t>(
      {3, 1, 2, 4, 5, 6, 15, 16, 22, 23, 43, 7, 8, 11, 12, 17, 20, 21, 24, 0x83});
  Buffer pdu{function};
  Writer out(pdu);
  if (script.flag()) {
    out.bytes(script.bytes(modbus::max_pdu_bytes - 1));
    return pdu;
  }
  const auto count = script.usually<std::uint16_t>({1, 2, 9, 121, 123, 125, 1968, 2000, 0xFF00});
  for (int part = function == 23 ? 2 : 1; part > 0; --part) {
    out.u16be(script.usually<std::uint16_t>({0, 7, 100, 0xFFFF})).u16be(count);
  }
  if (function == 15 || function == 16 || function == 23) {
    const auto size = static_cast<std::uint8_t>(function == 15 ? (count + 7) / 8 : 2 * count);
    out.u8(size).bytes(script.pattern(size));
  }
  pdu.resize(std::min(pdu.size(), modbus::max_pdu_bytes));
  return pdu;
}

inline Buffer framed(modbus::Framing framing, modbus::MbapHeader header, Bytes pdu) {
  Buffer frame;
  if (framing == modbus::Framing::tcp) {
    append_mbap(frame, header, pdu);
  } else if (framing == modbus::Framing::ascii) {
    append_ascii(frame, header.unit, pdu);
  } else {
    append_rtu(frame, header.unit, pdu);
  }
  return frame;
}

/// The one sound frame that fills `frame`.
inline modbus::Message unframed(modbus::Framing framing, Bytes frame) {
  if (framing == modbus::Framing::tcp) {
    const auto parsed = modbus::parse_mbap(frame);
    require(parsed && parsed->size() == frame.size(), "what is sent is one MBAP frame");
    return {parsed->header.unit, {parsed->pdu.begin(), parsed->pdu.end()}};
  }
  if (framing == modbus::Framing::ascii) {
    modbus::Findings found;
    modbus::AsciiDecoder().receive(frame, found);
    require(found.end() - found.begin() == 1 && !found.begin()->trouble,
            "what is sent is one ASCII frame");
    return {*found.begin()->unit, found.begin()->pdu};
  }
  require(frame.size() >= modbus::min_rtu_bytes && frame.size() <= modbus::max_rtu_bytes &&
              modbus::crc16(frame) == 0,
          "what is sent is one RTU frame");
  const Bytes pdu = modbus::rtu_pdu(frame);
  return {modbus::UnitId{frame[0]}, {pdu.begin(), pdu.end()}};
}

/// Answers from tables that end at address 4000.
class ModbusDevice : modbus::Tables {
 public:
  Buffer answer(Bytes pdu) const {
    Buffer reply;
    written = {};
    const modbus::Exception exception = serve(pdu, *this, {"vendor", "code", "1.0", "name"}, reply);
    require(modbus::answers(pdu, reply), "a server's reply fits its request");
    require(modbus::is_exception(reply) == (exception != modbus::Exception::none),
            "a server tells which replies are exceptions");
    require(written.count == 0 || !modbus::is_read_only(pdu), "a read changes nothing");
    return reply;
  }

  /// By the last request.
  mutable modbus::Addresses written;

 private:
  modbus::Exception execute(const modbus::Request& request, MutableBytes result) const override {
    const bool masks = request.function == modbus::Function::mask_write_register;
    require(request.values.size() == (masks ? 4 : request.write.bytes(request.table)),
            "a write has a value for each address");
    require(result.size() == request.read.bytes(request.table), "a read has room for its values");
    const std::size_t end = std::max(request.read.end(), request.write.end());
    require(end <= 0x10000, "no block passes the last address");
    if (end > 4000) {
      return modbus::Exception::illegal_address;
    }
    written = request.write;
    std::iota(result.begin(), result.end(), static_cast<std::uint8_t>(request.read.first));
    return modbus::Exception::none;
  }
};

}  // namespace fieldmux::fuzz
