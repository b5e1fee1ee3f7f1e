#include "protocols/can/slcan_client.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "protocols/can/bitrate.hpp"
#include "protocols/can/text_frame.hpp"

namespace fieldmux::can {
namespace {

constexpr std::uint8_t refusal = '\a';
constexpr std::string_view close_command = "C";
constexpr std::string_view open_command = "O";

std::optional<std::string> bitrate_command(std::uint32_t bitrate) {
  if (const RateCode code = rate_code_of(bitrate); code != RateCode::user_defined) {
    return fmt::format("S{}", static_cast<int>(code));
  }
  if (const auto timing = bit_timing_of(bitrate)) {
    return fmt::format("s{:02X}{:02X}", timing->btr0, timing->btr1);
  }
  return std::nullopt;
}

}  // namespace

bool slcan_can_set(std::uint32_t bitrate) { return bitrate_command(bitrate).has_value(); }

void SlcanClient::start() {
  unanswered_.emplace_back(close_command);
  if (bitrate_ != 0) {
    const auto command = bitrate_command(bitrate_);
    if (!command) {
      fail(fmt::format("slcan cannot set a bitrate of {}", bitrate_));
      return;
    }
    unanswered_.push_back(*command);
  }
  unanswered_.emplace_back(open_command);
  host_.write(bytes_of(fmt::format("{}\r", fmt::join(unanswered_, "\r"))));
  host_.ready();
}

void SlcanClient::receive(Bytes input) {
  // A refusal is one byte with no CR after it, so it is taken out ahead of the lines.
  while (!failed_) {
    const std::size_t count = std::find(input.begin(), input.end(), refusal) - input.begin();
    receive_lines(input.first(count));
    if (count == input.size()) {
      return;
    }
    handle_refusal();
    input = input.subspan(count + 1);
  }
}

bool SlcanClient::encode(const Frame& frame, Buffer& out) const {
  text_frame(frame, slcan_letters).put('\r').append_to(out);
  return true;
}

void SlcanClient::receive_lines(Bytes input) {
  while (const auto line = lines_.next(input)) {
    if (line->has_value()) {
      handle(line->value());
    } else {
      host_.bad_input(line->error());
    }
  }
}

void SlcanClient::handle(std::string_view line) {
  if (line.empty()) {
    if (!unanswered_.empty()) {
      unanswered_.erase(unanswered_.begin());
    }
  } else if (line == "z" || line == "Z") {
    // The adapter took a frame, so the opening is behind it.
    unanswered_.clear();
  } else if (const auto frame = parse_text_frame(line, slcan_letters, slcan_timestamp_digits)) {
    host_.received(*frame);
  } else {
    host_.bad_input(frame.error());
  }
}

void SlcanClient::handle_refusal() {
  if (unanswered_.empty()) {
    host_.bad_input(BadInput::error_reply);
  } else if (unanswered_.front() == close_command) {
    // An adapter that is closed already refuses to close.
    unanswered_.erase(unanswered_.begin());
  } else {
    // The command to open is on its way already, and may succeed at the wrong bitrate.
    host_.write(bytes_of(fmt::format("{}\r", close_command)));
    fail(fmt::format("the slcan adapter refused the command {}", unanswered_.front()));
  }
}

void SlcanClient::fail(std::string_view cause) {
  failed_ = true;
  host_.failed(cause);
}

}  // namespace fieldmux::can
