#include "protocols/modbus/mbap.hpp"

namespace fieldmux::modbus {

tl::expected<MbapFrame, MbapError> parse_mbap(Bytes stream) {
  Reader in(stream);
  const std::uint16_t transaction = in.u16be();
  const std::uint16_t protocol = in.u16be();
  const std::size_t length = in.u16be();
  if (protocol != 0) {
    return tl::unexpected(MbapError::wrong_protocol);
  }
  if (!in.ok()) {
    return tl::unexpected(MbapError::incomplete);
  }
  if (length < 2 || length > max_pdu_bytes + 1) {
    return tl::unexpected(MbapError::wrong_length);
  }
  const UnitId unit{in.u8()};
  const Bytes pdu = in.bytes(length - 1);
  if (!in.ok()) {
    return tl::unexpected(MbapError::incomplete);
  }
  return MbapFrame{{transaction, unit}, pdu};
}

std::size_t begin_mbap(Buffer& out, MbapHeader header) {
  const std::size_t start = out.size();
  Writer(out).u16be(header.transaction).u16be(0).u16be(0).u8(number(header.unit));
  return start;
}

void finish_mbap(Buffer& out, std::size_t start) {
  // The length counts the unit and the PDU, so it always fits its low byte.
  out[start + 5] = static_cast<std::uint8_t>(out.size() - start - 6);
}

void append_mbap(Buffer& out, MbapHeader header, Bytes pdu) {
  const std::size_t start = begin_mbap(out, header);
  Writer(out).bytes(pdu);
  finish_mbap(out, start);
}

}  // namespace fieldmux::modbus
