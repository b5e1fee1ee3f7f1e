#include "protocols/enip/encapsulation.hpp"

namespace fieldmux::enip {
namespace {

std::optional<Message> read_message(Reader& in) {
  Message message;
  Header& header = message.header;
  header.command = Command{in.u16le()};
  const std::size_t length = in.u16le();
  header.session = SessionHandle{in.u32le()};
  header.status = EncapsulationStatus{in.u32le()};
  header.context = in.u32le();
  header.context |= std::uint64_t{in.u32le()} << 32;
  header.options = in.u32le();
  message.too_long = length > max_payload_bytes;
  if (!message.too_long) {
    message.payload = in.bytes(length);
  }
  return in.ok() ? std::optional(message) : std::nullopt;
}

}  // namespace

std::optional<Message> parse_datagram(Bytes datagram) {
  Reader in(datagram);
  const std::optional<Message> message = read_message(in);
  return message && !message->too_long && in.finished() ? message : std::nullopt;
}

Buffer encode_message(const Header& header, Bytes payload) {
  Buffer message;
  message.reserve(header_bytes + payload.size());
  Writer(message)
      .u16le(static_cast<std::uint16_t>(header.command))
      .u16le(static_cast<std::uint16_t>(payload.size()))
      .u32le(static_cast<std::uint32_t>(header.session))
      .u32le(static_cast<std::uint32_t>(header.status))
      .u32le(static_cast<std::uint32_t>(header.context))
      .u32le(static_cast<std::uint32_t>(header.context >> 32))
      .u32le(header.options)
      .bytes(payload);
  return message;
}

void Framer::append(Bytes data) {
  buffer_.erase(buffer_.begin(), buffer_.begin() + static_cast<std::ptrdiff_t>(taken_));
  taken_ = 0;
  Writer(buffer_).bytes(data);
}

std::optional<Message> Framer::next() {
  Reader in(Bytes(buffer_).subspan(taken_));
  const std::optional<Message> message = read_message(in);
  if (message) {
    taken_ = buffer_.size() - in.remaining();
  }
  return message;
}

void Framer::clear() {
  buffer_.clear();
  taken_ = 0;
}

}  // namespace fieldmux::enip
