// The ways in which a peer that speaks CAN over a stream or a packet can fail to give a frame.
#pragma once

#include <array>
#include <cstddef>
#include <string_view>

namespace fieldmux::can {

enum class BadInput {
  /// A line or an element ran past its limit.
  too_long,
  unknown_command,
  /// Cut short, or with a character that does not belong.
  malformed,
  bad_identifier,
  /// Above 8, or not the number of data bytes that came.
  bad_data_length,
  /// Well formed, but not allowed before the handshake ends or on a channel that only listens.
  out_of_turn,
  /// The client named another bus than the one it reached.
  wrong_bus,
  /// The client named another bitrate than the bus has.
  wrong_bitrate,
  /// The far end refused something that we sent.
  error_reply,
  /// The far end reported an error on its bus.
  error_frame,
  fd_frame,
};

inline constexpr std::array<std::string_view, 11> bad_input_names{
    "too_long",        "unknown_command", "malformed", "bad_identifier",
    "bad_data_length", "out_of_turn",     "wrong_bus", "wrong_bitrate",
    "error_reply",     "error_frame",     "fd_frame"};

constexpr std::string_view name_of(BadInput kind) {
  return bad_input_names[static_cast<std::size_t>(kind)];
}

}  // namespace fieldmux::can
