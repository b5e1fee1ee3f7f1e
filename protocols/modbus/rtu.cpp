#include "protocols/modbus/rtu.hpp"

#include <array>

namespace fieldmux::modbus {
namespace {

constexpr std::array<std::uint16_t, 256> crc_table = [] {
  std::array<std::uint16_t, 256> table{};
  for (unsigned byte = 0; byte < table.size(); ++byte) {
    unsigned crc = byte;
    for (int bit = 0; bit < 8; ++bit) {
      crc = (crc & 1) != 0 ? crc >> 1 ^ 0xA001 : crc >> 1;
    }
    table[byte] = static_cast<std::uint16_t>(crc);
  }
  return table;
}();

/// The CRC of a frame together with its own CRC is zero.
tl::expected<Bytes, RtuError> checked(Bytes frame) {
  if (crc16(frame) != 0) {
    return tl::unexpected(RtuError::bad_crc);
  }
  return frame;
}

}  // namespace

std::uint16_t crc16(Bytes data) {
  std::uint16_t crc = 0xFFFF;
  for (const std::uint8_t byte : data) {
    crc = static_cast<std::uint16_t>(crc >> 8 ^ crc_table[(crc ^ byte) & 0xFF]);
  }
  return crc;
}

void append_rtu(Buffer& out, UnitId unit, Bytes pdu) {
  const std::size_t start = out.size();
  Writer(out).u8(number(unit)).bytes(pdu);
  Writer(out).u16le(crc16(Bytes(out).subspan(start)));
}

tl::expected<Bytes, RtuError> sized_rtu_frame(Bytes stream, const PduSize& size) {
  if (!size) {
    return tl::unexpected(size.error() == Unsized::unknown ? RtuError::unknown_size
                                                           : RtuError::incomplete);
  }
  if (*size > max_pdu_bytes) {
    return tl::unexpected(RtuError::too_long);
  }
  if (stream.size() < *size + rtu_overhead_bytes) {
    return tl::unexpected(RtuError::incomplete);
  }
  return checked(stream.first(*size + rtu_overhead_bytes));
}

tl::expected<Bytes, RtuError> silent_rtu_frame(Bytes stream) {
  std::size_t size = stream.size();
  while (size > min_rtu_bytes && stream[size - 1] == 0) {
    --size;
  }
  if (size + 1 == stream.size()) {
    size = stream.size();
  }
  if (size < min_rtu_bytes) {
    return tl::unexpected(RtuError::incomplete);
  }
  if (size > max_rtu_bytes) {
    return tl::unexpected(RtuError::too_long);
  }
  return checked(stream.first(size));
}

}  // namespace fieldmux::modbus
