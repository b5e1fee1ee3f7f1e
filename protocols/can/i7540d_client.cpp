#include "protocols/can/i7540d_client.hpp"

#include "protocols/can/text_frame.hpp"

namespace fieldmux::can {
namespace {

tl::expected<Frame, BadInput> parse_line(std::string_view line) {
  if (line.starts_with('?')) {
    return tl::unexpected(BadInput::error_reply);
  }
  return parse_text_frame(line, i7540d_letters, i7540d_timestamp_digits);
}

}  // namespace

void I7540dClient::receive(Bytes input) {
  while (const auto line = lines_.next(input)) {
    if (const auto frame = line->and_then(parse_line)) {
      host_.received(*frame);
    } else {
      host_.bad_input(frame.error());
    }
  }
}

bool I7540dClient::encode(const Frame& frame, Buffer& out) const {
  text_frame(frame, i7540d_letters).put('\r').append_to(out);
  return true;
}

}  // namespace fieldmux::can
