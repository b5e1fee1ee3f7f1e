// Modbus TCP framing: the MBAP header round a PDU.
#pragma once

#include <cstdint>
#include <tl/expected.hpp>

#include "protocols/modbus/codes.hpp"

namespace fieldmux::modbus {

inline constexpr std::size_t mbap_header_bytes = 7;

struct MbapHeader {
  std::uint16_t transaction = 0;
  UnitId unit{};
};

struct MbapFrame {
  MbapHeader header;
  /// At least one byte. Points into the stream.
  Bytes pdu;

  std::size_t size() const { return mbap_header_bytes + pdu.size(); }
};

/// After any but `incomplete` the stream has lost its framing, and the connection must close.
enum class MbapError { incomplete, wrong_protocol, wrong_length };

/// The frame at the start of `stream`.
tl::expected<MbapFrame, MbapError> parse_mbap(Bytes stream);

/// Appends a header and returns where it starts. Append the PDU, then call `finish_mbap`.
std::size_t begin_mbap(Buffer& out, MbapHeader header);
void finish_mbap(Buffer& out, std::size_t start);

void append_mbap(Buffer& out, MbapHeader header, Bytes pdu);

}  // namespace fieldmux::modbus
