#include "protocols/can/socketcand_element.hpp"

#include <algorithm>

#include "protocols/can/hex_text.hpp"

namespace fieldmux::can::socketcand {
namespace {

/// Eight digits mark an extended identifier. python-can does not pad, so a value that needs more
/// than 11 bits marks one too.
std::optional<CanId> parse_id(std::string_view word) {
  const auto value = parse_hex(word);
  if (!value || *value > max_extended_id) {
    return std::nullopt;
  }
  return CanId{*value, word.size() == 8 || *value > max_standard_id};
}

int id_digits(CanId id) { return id.extended ? 8 : 3; }

bool is_time(std::string_view word) {
  return word.find('.') != std::string_view::npos &&
         word.find_first_not_of("0123456789.") == std::string_view::npos;
}

}  // namespace

std::string_view Words::next() {
  rest_.remove_prefix(std::min(rest_.find_first_not_of(' '), rest_.size()));
  const std::string_view word = rest_.substr(0, rest_.find(' '));
  rest_.remove_prefix(word.size());
  return word;
}

tl::expected<Frame, BadInput> parse_send(Words words) {
  const auto id = parse_id(words.next());
  if (!id) {
    return tl::unexpected(BadInput::bad_identifier);
  }
  const auto length = parse_hex(words.next());
  if (!length || *length > max_data_bytes) {
    return tl::unexpected(BadInput::bad_data_length);
  }
  Frame frame{.id = *id, .length = static_cast<std::uint8_t>(*length)};
  for (std::uint8_t& byte : MutableBytes(frame.data).first(frame.length)) {
    const std::string_view word = words.next();
    const auto value = parse_hex(word);
    if (!value || word.size() > 2) {
      return tl::unexpected(word.empty() ? BadInput::bad_data_length : BadInput::malformed);
    }
    byte = static_cast<std::uint8_t>(*value);
  }
  if (!words.finished()) {
    return tl::unexpected(BadInput::bad_data_length);
  }
  return frame;
}

void append_send(const Frame& frame, Buffer& out) {
  FrameText text;
  text.put("< send ").hex(frame.id.value, id_digits(frame.id)).put(' ').hex(frame.length, 1);
  for (const std::uint8_t byte : frame.payload()) {
    text.put(' ').hex(byte, 2);
  }
  text.put(" >").append_to(out);
}

tl::expected<Frame, BadInput> parse_frame(Words words) {
  const auto id = parse_id(words.next());
  if (!id) {
    return tl::unexpected(BadInput::bad_identifier);
  }
  if (!is_time(words.next())) {
    return tl::unexpected(BadInput::malformed);
  }
  Frame frame{.id = *id};
  // Servers differ in whether they put spaces between the bytes.
  while (!words.finished()) {
    const std::string_view word = words.next();
    const std::size_t count = word.size() / 2;
    if (frame.length + count > max_data_bytes) {
      return tl::unexpected(BadInput::bad_data_length);
    }
    if (!parse_hex_bytes(word, MutableBytes(frame.data).subspan(frame.length, count))) {
      return tl::unexpected(BadInput::malformed);
    }
    frame.length = static_cast<std::uint8_t>(frame.length + count);
  }
  return frame;
}

void append_frame(const Frame& frame, std::chrono::microseconds time, Buffer& out) {
  const auto microseconds = static_cast<std::uint64_t>(time.count());
  FrameText text;
  // python-can 4.1 throws away one character after the last whole element of each read. The leading
  // space is there to be that character. It also needs both spaces around empty data.
  text.put(" < frame ").hex(frame.id.value, id_digits(frame.id)).put(' ');
  text.decimal(microseconds / 1'000'000, 1).put('.').decimal(microseconds % 1'000'000, 6);
  text.put(' ').hex(frame.payload()).put(" >").append_to(out);
}

}  // namespace fieldmux::can::socketcand
