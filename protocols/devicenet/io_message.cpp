#include "protocols/devicenet/io_message.hpp"

#include "protocols/devicenet/limits.hpp"

namespace fieldmux::devicenet {
namespace {

constexpr std::size_t io_fragment_bytes = can::max_data_bytes - 1;
constexpr Duration least_pause_limit = 5ms;
constexpr Duration most_pause_limit = 250ms;

}  // namespace

void send_io(Link& link, can::CanId id, Bytes message) {
  if (message.size() <= can::max_data_bytes) {
    link.send(can::data_frame(id, message));
    return;
  }
  Reader in(message);
  Buffer payload;
  for (std::size_t index = 0; in.remaining() > 0; ++index) {
    const Bytes piece = in.bytes(std::min(io_fragment_bytes, in.remaining()));
    payload.clear();
    Writer(payload).u8(Fragment::numbered(index, in.remaining() == 0).byte()).bytes(piece);
    link.send(can::data_frame(id, payload));
  }
}

Duration io_wire_time(std::size_t bytes) {
  constexpr Duration frame_time = 1ms;
  const std::size_t frames =
      bytes <= can::max_data_bytes ? 1 : (bytes + io_fragment_bytes - 1) / io_fragment_bytes;
  return frame_time * static_cast<int>(frames);
}

IoReassembler::IoReassembler(Link& link, std::size_t connection_bytes)
    : link_(link),
      fragmented_(connection_bytes > can::max_data_bytes),
      longest_pause_(most_pause_limit) {}

void IoReassembler::expect_every(Duration period) {
  longest_pause_ = period == Duration::zero()
                       ? most_pause_limit
                       : std::clamp(period * 3 / 4, least_pause_limit, most_pause_limit);
}

std::optional<Bytes> IoReassembler::receive(Bytes payload, TimePoint now) {
  const std::optional<Fragment> previous = previous_;
  drop_partial();
  if (!fragmented_ || payload.empty()) {
    return payload;
  }
  Reader in(payload);
  const Fragment fragment = Fragment::parse(in.u8());
  if (fragment.begins()) {
    if (previous) {
      link_.discarded(BadInput::broken_fragments);
    }
    message_.clear();
  } else if (!previous || !fragment.follows(*previous) || now - previous_at_ > longest_pause_) {
    link_.discarded(BadInput::broken_fragments);
    return std::nullopt;
  }
  if (message_.size() + in.remaining() > max_io_bytes) {
    link_.discarded(BadInput::too_long);
    return std::nullopt;
  }
  Writer(message_).bytes(in.rest());
  if (fragment.ends()) {
    return Bytes(message_);
  }
  previous_ = fragment;
  previous_at_ = now;
  return std::nullopt;
}

}  // namespace fieldmux::devicenet
