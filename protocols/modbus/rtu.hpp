// Modbus RTU framing: a unit, a PDU and a CRC.
#pragma once

#include "protocols/modbus/functions.hpp"

namespace fieldmux::modbus {

inline constexpr std::size_t rtu_overhead_bytes = 3;
inline constexpr std::size_t min_rtu_bytes = rtu_overhead_bytes + 1;
inline constexpr std::size_t max_rtu_bytes = rtu_overhead_bytes + max_pdu_bytes;
/// Addresses above this one are reserved.
inline constexpr std::uint8_t last_serial_unit = 247;

std::uint16_t crc16(Bytes data);

void append_rtu(Buffer& out, UnitId unit, Bytes pdu);

enum class RtuError { incomplete, unknown_size, too_long, bad_crc };

/// The frame at the start of `stream`, given what its PDU says about its own size.
tl::expected<Bytes, RtuError> sized_rtu_frame(Bytes stream, const PduSize& size);

/// The frame that fills `stream`, which silence has ended. Zeros after a frame leave its CRC right,
/// so the CRC cannot tell them from the frame's own. One last zero is taken as half of the CRC, as
/// it is in one frame of 256; more are taken as noise.
tl::expected<Bytes, RtuError> silent_rtu_frame(Bytes stream);

inline Bytes rtu_pdu(Bytes frame) { return frame.subspan(1, frame.size() - rtu_overhead_bytes); }

}  // namespace fieldmux::modbus
