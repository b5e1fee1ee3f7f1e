#include "protocols/can/text_frame.hpp"

namespace fieldmux::can {
namespace {

bool is_timestamp(std::string_view text, std::size_t digits) {
  if (text.starts_with(' ')) {
    text.remove_prefix(1);
  }
  return digits != 0 && text.size() == digits && is_hex(text);
}

}  // namespace

tl::expected<Frame, BadInput> parse_text_frame(std::string_view line, const FrameLetters& letters,
                                               std::size_t timestamp_digits) {
  if (line.empty() || !letters.has(line[0])) {
    return tl::unexpected(BadInput::unknown_command);
  }
  const bool extended = line[0] == letters.extended_data || line[0] == letters.extended_remote;
  const bool remote = line[0] == letters.standard_remote || line[0] == letters.extended_remote;
  const std::size_t id_digits = extended ? 8 : 3;
  if (line.size() < id_digits + 2) {
    return tl::unexpected(BadInput::malformed);
  }
  const auto id = parse_hex(line.substr(1, id_digits));
  if (!id || *id > (extended ? max_extended_id : max_standard_id)) {
    return tl::unexpected(BadInput::bad_identifier);
  }
  const auto length = parse_hex(line.substr(id_digits + 1, 1));
  if (!length || *length > max_data_bytes) {
    return tl::unexpected(BadInput::bad_data_length);
  }

  Frame frame{
      .id = {*id, extended}, .remote = remote, .length = static_cast<std::uint8_t>(*length)};
  const MutableBytes payload = MutableBytes(frame.data).first(frame.payload().size());
  const std::size_t data_digits = 2 * payload.size();
  std::string_view data = line.substr(id_digits + 2);
  if (data.size() > data_digits && is_timestamp(data.substr(data_digits), timestamp_digits)) {
    data = data.substr(0, data_digits);
  }
  if (!parse_hex_bytes(data, payload)) {
    return tl::unexpected(is_hex(data) ? BadInput::bad_data_length : BadInput::malformed);
  }
  return frame;
}

FrameText text_frame(const Frame& frame, const FrameLetters& letters) {
  FrameText text;
  if (frame.id.extended) {
    text.put(frame.remote ? letters.extended_remote : letters.extended_data).hex(frame.id.value, 8);
  } else {
    text.put(frame.remote ? letters.standard_remote : letters.standard_data).hex(frame.id.value, 3);
  }
  text.hex(frame.length, 1).hex(frame.payload());
  return text;
}

}  // namespace fieldmux::can
