#include "protocols/can/cannelloni.hpp"

#include <cassert>

namespace fieldmux::can::cannelloni {
namespace {

constexpr std::uint8_t version = 2;
constexpr std::uint8_t data_opcode = 0;

constexpr std::uint32_t extended_flag = 1U << 31;
constexpr std::uint32_t remote_flag = 1U << 30;
constexpr std::uint32_t error_flag = 1U << 29;
constexpr std::uint8_t fd_flag = 0x80;
constexpr std::size_t max_fd_data_bytes = 64;

}  // namespace

tl::expected<Packet, BadInput> parse_packet(Bytes datagram) {
  Reader reader(datagram);
  const std::uint8_t packet_version = reader.u8();
  const std::uint8_t opcode = reader.u8();
  Packet packet;
  packet.sequence = reader.u8();
  const std::size_t count = reader.u16be();
  if (reader.ok() && (packet_version != version || opcode != data_opcode)) {
    return tl::unexpected(BadInput::unknown_command);
  }
  for (std::size_t index = 0; index < count && reader.ok(); ++index) {
    const auto frame = read_frame(reader);
    if (frame) {
      packet.frames.push_back(*frame);
    } else if (frame.error() == BadInput::fd_frame) {
      ++packet.fd_frames;
    } else if (frame.error() == BadInput::error_frame) {
      ++packet.error_frames;
    } else if (reader.ok()) {
      return tl::unexpected(frame.error());
    }
  }
  if (!reader.finished()) {
    return tl::unexpected(BadInput::malformed);
  }
  return packet;
}

void append_packet(std::uint8_t sequence, std::span<const Frame> frames, Buffer& out) {
  assert(frames.size() <= max_frames_per_packet);
  Writer(out)
      .u8(version)
      .u8(data_opcode)
      .u8(sequence)
      .u16be(static_cast<std::uint16_t>(frames.size()));
  for (const Frame& frame : frames) {
    append_frame(frame, out);
  }
}

tl::expected<Frame, BadInput> read_frame(Reader& reader) {
  const std::uint32_t flagged_id = reader.u32be();
  const std::uint8_t flagged_length = reader.u8();
  const bool remote = (flagged_id & remote_flag) != 0;
  const bool fd = (flagged_length & fd_flag) != 0;
  const auto length = static_cast<std::uint8_t>(flagged_length & ~fd_flag);
  if (length > (fd ? max_fd_data_bytes : max_data_bytes)) {
    return tl::unexpected(BadInput::bad_data_length);
  }
  const std::size_t data_bytes = remote ? 0 : length;
  if (fd) {
    // One byte of FD flags comes ahead of the data.
    reader.bytes(1 + data_bytes);
    return tl::unexpected(BadInput::fd_frame);
  }
  const Bytes data = reader.bytes(data_bytes);
  if ((flagged_id & error_flag) != 0) {
    return tl::unexpected(BadInput::error_frame);
  }
  const CanId id{flagged_id & max_extended_id, (flagged_id & extended_flag) != 0};
  if (!id.extended && id.value > max_standard_id) {
    return tl::unexpected(BadInput::bad_identifier);
  }
  return remote ? Frame{.id = id, .remote = true, .length = length} : data_frame(id, data);
}

void append_frame(const Frame& frame, Buffer& out) {
  const std::uint32_t flags =
      (frame.id.extended ? extended_flag : 0) | (frame.remote ? remote_flag : 0);
  Writer(out).u32be(frame.id.value | flags).u8(frame.length).bytes(frame.payload());
}

}  // namespace fieldmux::can::cannelloni
