// The replies of the I-7540D's control port, ready to write. Only the status ends in CR.
#pragma once

#include <string>
#include <string_view>

#include "protocols/can/control_command.hpp"
#include "protocols/can/status.hpp"

namespace fieldmux::can::control {

inline constexpr std::string_view ok_reply = "OK";
inline constexpr std::string_view error_reply = "ERROR";

/// `rate` is `rate_code_of(status.bitrate)`, unless a client chose the timing registers. A bus that
/// is down reads as bus-off with a controller that failed to start.
std::string status_reply(RateCode rate, const BusStatus& status, ErrorFlags flags);

/// `error_reply` for settings that the box has no code for.
std::string serial_reply(SerialPort port, const serial::LineSettings& line);

std::string can_reply(RateCode rate, const I7540dOptions& options);

std::string bit_timing_reply(RateCode rate, Specification specification, BitTiming timing);

/// `error_reply` for text of more than `max_credential_bytes`.
std::string credential_reply(std::string_view text);

}  // namespace fieldmux::can::control
