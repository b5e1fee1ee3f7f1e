// The kinds of trouble that a Modbus link or slave reports for counting.
#pragma once

#include <array>
#include <cstddef>
#include <string_view>

namespace fieldmux::modbus {

enum class Trouble {
  /// A run of bytes that belongs to no frame.
  noise,
  /// A wrong CRC or LRC.
  bad_checksum,
  /// A frame that stopped before its end.
  short_frame,
  /// A sound frame from the right unit, whose function, size or echoed fields are wrong.
  wrong_shape,
  /// A sound frame from another unit or transaction, or when nothing was asked.
  stray_frame,
  /// A reply that came when the asker had stopped waiting.
  late_reply,
  /// A second reply to one request.
  repeated_reply,
  /// One attempt met silence.
  timeout,
  /// The line should echo, and what was sent did not come back intact.
  missing_echo,
  /// A Modbus TCP stream in which the next header cannot be found.
  lost_framing,
};

/// In the order of `Trouble`.
inline constexpr std::array<std::string_view, 10> trouble_names{
    "noise",      "bad_checksum",   "short_frame", "wrong_shape",  "stray_frame",
    "late_reply", "repeated_reply", "timeout",     "missing_echo", "lost_framing"};

constexpr std::string_view name(Trouble trouble) {
  return trouble_names.at(static_cast<std::size_t>(trouble));
}

}  // namespace fieldmux::modbus
