#include "protocols/modbus/ascii.hpp"

#include <fmt/format.h>

#include <charconv>
#include <numeric>

namespace fieldmux::modbus {
namespace {

/// The unit and the LRC.
constexpr std::size_t overhead_bytes = 2;

unsigned sum(Bytes data) { return std::accumulate(data.begin(), data.end(), 0U); }

std::optional<std::uint8_t> digit_value(std::uint8_t character) {
  const char text = static_cast<char>(character);
  std::uint8_t value = 0;
  if (std::from_chars(&text, &text + 1, value, 16).ec != std::errc{}) {
    return std::nullopt;
  }
  return value;
}

}  // namespace

void append_ascii(Buffer& out, UnitId unit, Bytes pdu) {
  const auto lrc = static_cast<std::uint8_t>(0U - number(unit) - sum(pdu));
  Writer(out).bytes(
      bytes_of(fmt::format(":{:02X}{:02X}{:02X}\r\n", number(unit), fmt::join(pdu, ""), lrc)));
}

void AsciiDecoder::receive(Bytes stream, Findings& found) {
  for (const std::uint8_t character : stream) {
    if (character == ':') {
      discard(found);
      state_ = State::high_digit;
    } else if (in_frame()) {
      take(character, found);
    } else {
      found.noise();
    }
  }
}

void AsciiDecoder::discard(Findings& found) {
  if (in_frame()) {
    drop(Trouble::short_frame, found);
  }
}

std::optional<UnitId> AsciiDecoder::unit() const {
  return decoded_.empty() ? std::nullopt : std::optional(UnitId{decoded_[0]});
}

void AsciiDecoder::take(std::uint8_t character, Findings& found) {
  const auto digit = digit_value(character);
  if (state_ == State::high_digit && character == '\r') {
    state_ = State::line_feed;
  } else if (state_ == State::line_feed && character == '\n') {
    finish(found);
  } else if (state_ == State::line_feed || !digit ||
             decoded_.size() == max_pdu_bytes + overhead_bytes) {
    drop(Trouble::bad_checksum, found);
  } else if (state_ == State::high_digit) {
    high_digit_ = *digit;
    state_ = State::low_digit;
  } else {
    decoded_.push_back(static_cast<std::uint8_t>(high_digit_ << 4 | *digit));
    state_ = State::high_digit;
  }
}

void AsciiDecoder::finish(Findings& found) {
  if (decoded_.size() <= overhead_bytes) {
    drop(Trouble::short_frame, found);
  } else if (sum(decoded_) % 256 != 0) {
    drop(Trouble::bad_checksum, found);
  } else {
    found.frame(UnitId{decoded_[0]}, Bytes(decoded_).subspan(1, decoded_.size() - overhead_bytes));
    decoded_.clear();
    state_ = State::outside;
  }
}

void AsciiDecoder::drop(Trouble trouble, Findings& found) {
  found.trouble(trouble, unit());
  decoded_.clear();
  state_ = State::outside;
}

}  // namespace fieldmux::modbus
