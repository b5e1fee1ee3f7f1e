#include "protocols/can/control_reply.hpp"

#include <fmt/format.h>

#include "protocols/can/control_serial.hpp"

namespace fieldmux::can::control {
namespace {

int bit(int position, bool set) { return set ? 1 << position : 0; }

int digit_of(RateCode rate) { return static_cast<int>(rate); }

int digit_of(Specification specification) {
  return specification == Specification::can_2_0b ? 1 : 0;
}

/// The SJA1000's status register, as it reads between two frames.
int status_register(BusState state, ErrorFlags flags) {
  constexpr int transmitter_free = 0x0C;
  const bool past_warning_limit = state != BusState::active && state != BusState::down;
  return bit(7, !is_usable(state)) | bit(6, past_warning_limit) | transmitter_free |
         bit(1, flags.overflow);
}

int flag_digit(BusState state, ErrorFlags flags) {
  return bit(3, flags.transmit_error) | bit(2, flags.receive_error) | bit(1, flags.overflow) |
         bit(0, state == BusState::down);
}

}  // namespace

std::string status_reply(RateCode rate, const BusStatus& status, ErrorFlags flags) {
  return fmt::format("!{}{:02X}{:02X}{:02X}{:X}\r", digit_of(rate),
                     status_register(status.state, flags), status.transmit_errors,
                     status.receive_errors, flag_digit(status.state, flags));
}

std::string serial_reply(SerialPort port, const serial::LineSettings& line) {
  const auto code = serial_code_of(line);
  if (!code) {
    return std::string(error_reply);
  }
  return fmt::format("06{}{}", port == SerialPort::rs232 ? 1 : 2, *code);
}

std::string can_reply(RateCode rate, const I7540dOptions& options) {
  return fmt::format("14{}{}{:08X}{:08X}{:d}{:d}", digit_of(options.specification), digit_of(rate),
                     options.filter.code, options.filter.mask, options.error_replies,
                     options.timestamps);
}

std::string bit_timing_reply(RateCode rate, Specification specification, BitTiming timing) {
  return fmt::format("06{}{}{:02X}{:02X}", digit_of(specification), digit_of(rate), timing.btr0,
                     timing.btr1);
}

std::string credential_reply(std::string_view text) {
  if (text.size() > max_credential_bytes) {
    return std::string(error_reply);
  }
  return fmt::format("{:02X}{}", text.size(), text);
}

}  // namespace fieldmux::can::control
