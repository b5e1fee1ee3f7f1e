// Modbus ASCII framing: a colon, then the unit, the PDU and an LRC in hex, then CR LF.
#pragma once

#include "protocols/modbus/finding.hpp"

namespace fieldmux::modbus {

inline constexpr std::size_t max_ascii_bytes = 2 * (max_pdu_bytes + 2) + 3;

void append_ascii(Buffer& out, UnitId unit, Bytes pdu);

/// Finds the frames in a stream, however it was cut. It holds one frame at most.
class AsciiDecoder {
 public:
  void receive(Bytes stream, Findings& found);
  /// Gives up the frame that has begun, if there is one.
  void discard(Findings& found);

  bool in_frame() const { return state_ != State::outside; }
  /// The unit of the frame that has begun, once that has come.
  std::optional<UnitId> unit() const;

 private:
  enum class State { outside, high_digit, low_digit, line_feed };

  void take(std::uint8_t character, Findings& found);
  void finish(Findings& found);
  void drop(Trouble trouble, Findings& found);

  State state_ = State::outside;
  std::uint8_t high_digit_ = 0;
  Buffer decoded_;
};

}  // namespace fieldmux::modbus
