// cannelloni's binary frames, and the UDP packets that carry them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <tl/expected.hpp>
#include <vector>

#include "protocols/can/bad_input.hpp"
#include "protocols/can/frame.hpp"
#include "protocols/core/bytes.hpp"

namespace fieldmux::can::cannelloni {

/// So many of the longest frames fit one Ethernet packet, over IPv4 or IPv6.
inline constexpr std::size_t max_frames_per_packet = 111;

struct Packet {
  std::uint8_t sequence = 0;
  std::vector<Frame> frames;
  /// Skipped, and not among `frames`.
  std::uint32_t fd_frames = 0;
  std::uint32_t error_frames = 0;
};

/// A packet that is cut short, has bytes left over or holds an impossible frame gives no frames.
tl::expected<Packet, BadInput> parse_packet(Bytes datagram);

/// Takes at most `max_frames_per_packet`.
void append_packet(std::uint8_t sequence, std::span<const Frame> frames, Buffer& out);

/// Reads one frame. The result means nothing unless `reader.ok()` afterwards. After an error for
/// which `is_skipped` is false, the start of the next frame is unknown.
tl::expected<Frame, BadInput> read_frame(Reader& reader);

/// A sound frame of a kind that a classic bus has no use for.
constexpr bool is_skipped(BadInput kind) {
  return kind == BadInput::fd_frame || kind == BadInput::error_frame;
}

void append_frame(const Frame& frame, Buffer& out);

}  // namespace fieldmux::can::cannelloni
