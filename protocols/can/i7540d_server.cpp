#include "protocols/can/i7540d_server.hpp"

#include "protocols/can/text_frame.hpp"

namespace fieldmux::can {
namespace {

constexpr Duration line_end_patience = 500ms;

bool accepts(const AcceptanceFilter& filter, const Frame& frame) {
  const std::uint32_t remote = frame.remote ? 1 : 0;
  std::uint32_t bits = 0;
  std::uint32_t present = 0;
  if (frame.id.extended) {
    bits = frame.id.value << 3 | remote << 2;
    present = 0xFFFFFFFC;
  } else {
    // Like the SJA1000, do not hold against a frame the data bytes that it does not have.
    const std::size_t data_bytes = frame.payload().size();
    bits = frame.id.value << 21 | remote << 20 | Reader(frame.data).u16be();
    present = 0xFFF00000 | (data_bytes > 0 ? 0xFF00 : 0) | (data_bytes > 1 ? 0x00FF : 0);
  }
  return ((bits ^ filter.code) & ~filter.mask & present) == 0;
}

std::string_view error_reply(BadInput kind) {
  switch (kind) {
    case BadInput::unknown_command:
      return "?1\r";
    case BadInput::bad_identifier:
      return "?3\r";
    case BadInput::bad_data_length:
      return "?4\r";
    default:
      return "?2\r";
  }
}

}  // namespace

void I7540dServer::receive(Bytes input, TimePoint now) {
  while (const auto line = lines_.next(input)) {
    if (!line->has_value()) {
      reject(line->error());
    } else if (!line->value().empty()) {
      handle(line->value());
    }
  }
  // The box answers a frame that lacks its CR (its manual, 7.2). Less than a whole frame is waited
  // for, since the rest could start with the digit E and pass for a frame of its own.
  const bool lacks_only_its_end =
      options_.error_replies && parse_text_frame(lines_.unfinished(), i7540d_letters).has_value();
  line_deadline_ = lacks_only_its_end ? now + line_end_patience : never;
}

void I7540dServer::give_up_line() {
  line_deadline_ = never;
  lines_ = LineSplitter();
  reject(BadInput::malformed);
}

bool I7540dServer::encode(const Frame& frame, Timestamp time, Buffer& out) const {
  if (!fits_specification(frame) || !accepts(options_.filter, frame)) {
    return false;
  }
  FrameText text = text_frame(frame, i7540d_letters);
  if (options_.timestamps) {
    if (options_.space_before_timestamp) {
      text.put(' ');
    }
    text.hex(static_cast<std::uint32_t>(time.count()), i7540d_timestamp_digits);
  }
  text.put('\r').append_to(out);
  return true;
}

void I7540dServer::handle(std::string_view line) {
  const auto frame = parse_text_frame(line, i7540d_letters);
  if (!frame) {
    reject(frame.error());
  } else if (!fits_specification(*frame)) {
    reject(BadInput::bad_identifier);
  } else {
    host_.send_to_bus(*frame);
  }
}

void I7540dServer::reject(BadInput kind) {
  host_.bad_input(kind);
  if (options_.error_replies) {
    host_.reply(bytes_of(error_reply(kind)));
  }
}

bool I7540dServer::fits_specification(const Frame& frame) const {
  return !frame.id.extended || options_.specification == Specification::can_2_0b;
}

}  // namespace fieldmux::can
