#include "protocols/can/slcan_server.hpp"

#include "protocols/can/bitrate.hpp"
#include "protocols/can/text_frame.hpp"

namespace fieldmux::can {
namespace {

constexpr std::string_view success = "\r";
constexpr std::string_view failure = "\a";

/// The bitrate of "S4" or of "s031C".
std::optional<std::uint32_t> named_bitrate(std::string_view line) {
  const auto value = parse_hex(line.substr(1));
  if (value && line[0] == 'S' && line.size() == 2) {
    return bitrate_of(static_cast<RateCode>(*value));
  }
  if (value && line[0] == 's' && line.size() == 5) {
    return bitrate_of(
        BitTiming{static_cast<std::uint8_t>(*value >> 8), static_cast<std::uint8_t>(*value)});
  }
  return std::nullopt;
}

}  // namespace

void SlcanServer::receive(Bytes input, TimePoint /*now*/) {
  while (const auto line = lines_.next(input)) {
    const Answer answer = line->has_value() ? handle(line->value()) : *line;
    if (!answer) {
      host_.bad_input(answer.error());
    }
    host_.reply(bytes_of(answer.value_or(failure)));
  }
}

TimePoint SlcanServer::frames_from() const {
  return channel_ == Channel::closed ? never : TimePoint();
}

bool SlcanServer::encode(const Frame& frame, Timestamp time, Buffer& out) const {
  if (channel_ == Channel::closed) {
    return false;
  }
  FrameText text = text_frame(frame, slcan_letters);
  if (timestamps_) {
    text.hex(static_cast<std::uint32_t>(time % 1min / 1ms), slcan_timestamp_digits);
  }
  text.put('\r').append_to(out);
  return true;
}

SlcanServer::Answer SlcanServer::handle(std::string_view line) {
  // Clients send empty lines to clear an adapter's input.
  if (line.empty()) {
    return success;
  }
  if (slcan_letters.has(line[0])) {
    return send(line);
  }
  if (line[0] == 'S' || line[0] == 's') {
    return check_bitrate(line);
  }
  // Clients close before they open, and python-can opens twice, so neither is an error.
  if (line == "O") {
    channel_ = Channel::open;
  } else if (line == "L") {
    channel_ = Channel::listening;
  } else if (line == "C") {
    channel_ = Channel::closed;
  } else if (line == "Z0" || line == "Z1") {
    timestamps_ = line == "Z1";
  } else if (line == "V") {
    return "V0101\r";
  } else if (line == "N") {
    return "NFMUX\r";
  } else {
    return tl::unexpected(BadInput::unknown_command);
  }
  return success;
}

SlcanServer::Answer SlcanServer::send(std::string_view line) {
  const auto frame = parse_text_frame(line, slcan_letters);
  if (!frame) {
    return tl::unexpected(frame.error());
  }
  if (channel_ != Channel::open) {
    return tl::unexpected(BadInput::out_of_turn);
  }
  if (!host_.send_to_bus(*frame)) {
    return failure;
  }
  return frame->id.extended ? "Z\r" : "z\r";
}

SlcanServer::Answer SlcanServer::check_bitrate(std::string_view line) const {
  const auto named = named_bitrate(line);
  if (!named) {
    return tl::unexpected(BadInput::malformed);
  }
  const std::uint32_t actual = host_.bus_bitrate();
  if (actual != 0 && actual != *named) {
    return tl::unexpected(BadInput::wrong_bitrate);
  }
  return success;
}

}  // namespace fieldmux::can
