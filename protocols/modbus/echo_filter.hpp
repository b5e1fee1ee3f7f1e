// Removes a station's own frame from what a two-wire line hands back.
#pragma once

#include "protocols/modbus/finding.hpp"

namespace fieldmux::modbus {

/// Nothing passes until the whole frame has come back. What comes before the echo cannot answer the
/// frame, and a damaged echo means that the other end got a damaged frame too.
class EchoFilter {
 public:
  void expect(Bytes frame);
  void reset() { expect({}); }

  /// The part of `data` that follows the echo.
  Bytes strip(Bytes data, Findings& found);

  bool waiting() const { return !frame_.empty(); }
  /// All that has come so far is the start of the echo.
  bool intact() const { return intact_; }

 private:
  Buffer frame_;
  /// The longest run of the latest bytes that the frame starts with.
  Buffer matched_;
  bool intact_ = true;
};

}  // namespace fieldmux::modbus
