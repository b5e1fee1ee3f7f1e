#include "protocols/enip/forward_open.hpp"

#include "protocols/cip/router_message.hpp"

namespace fieldmux::enip {
namespace {

using std::chrono::microseconds;

constexpr std::uint16_t max_small_bytes = 0x1FF;
/// Routers on the way get 5 ticks of 1,024 ms.
constexpr std::uint8_t tick_exponent = 10;
constexpr std::uint8_t timeout_ticks = 5;

Triad read_triad(Reader& in) { return {in.u16le(), in.u16le(), in.u32le()}; }

Writer& write_triad(Writer& out, const Triad& triad) {
  return out.u16le(triad.connection_serial).u16le(triad.vendor).u32le(triad.originator_serial);
}

// The large form is the small one with its size moved to a word of its own in front.
void read_direction(Reader& in, bool large, Direction& direction) {
  direction.rpi = microseconds{in.u32le()};
  const std::uint16_t first = in.u16le();
  const std::uint16_t flags = large ? in.u16le() : first;
  direction.bytes = large ? first : first & max_small_bytes;
  direction.redundant_owner = flags >> 15 != 0;
  direction.delivery = static_cast<Delivery>(flags >> 13 & 3);
  direction.priority = static_cast<Priority>(flags >> 10 & 3);
  direction.variable_size = (flags >> 9 & 1) != 0;
}

void write_direction(Writer& out, bool large, const Direction& direction) {
  const auto flags = static_cast<std::uint16_t>(
      int{direction.redundant_owner} << 15 | static_cast<int>(direction.delivery) << 13 |
      static_cast<int>(direction.priority) << 10 | int{direction.variable_size} << 9);
  out.u32le(static_cast<std::uint32_t>(direction.rpi.count()));
  if (large) {
    out.u16le(direction.bytes).u16le(flags);
  } else {
    out.u16le(flags | direction.bytes);
  }
}

Buffer to_connection_manager(cip::Service service, Bytes data) {
  return cip::encode_request({service, {connection_manager_class, 1}, data});
}

}  // namespace

std::optional<ForwardOpen> parse_forward_open(const cip::Request& request) {
  const bool large = request.service == large_forward_open_service;
  Reader in(request.data);
  ForwardOpen open;
  in.bytes(2);
  open.to_target.id = ConnectionId{in.u32le()};
  open.to_originator.id = ConnectionId{in.u32le()};
  open.triad = read_triad(in);
  open.timeout_multiplier = in.u8();
  in.bytes(3);
  read_direction(in, large, open.to_target);
  read_direction(in, large, open.to_originator);
  const std::uint8_t transport = in.u8();
  open.server = transport >> 7 != 0;
  open.trigger = static_cast<Trigger>(transport >> 4 & 7);
  open.transport_class = transport & 0x0F;
  Writer(open.path).bytes(in.bytes(2 * std::size_t{in.u8()}));
  if (!in.finished()) {
    return std::nullopt;
  }
  return open;
}

Buffer encode_forward_open(const ForwardOpen& open) {
  const bool large = std::max(open.to_target.bytes, open.to_originator.bytes) > max_small_bytes;
  Buffer data;
  Writer out(data);
  out.u8(tick_exponent).u8(timeout_ticks);
  out.u32le(static_cast<std::uint32_t>(open.to_target.id));
  out.u32le(static_cast<std::uint32_t>(open.to_originator.id));
  write_triad(out, open.triad).u8(open.timeout_multiplier).extend(3);
  write_direction(out, large, open.to_target);
  write_direction(out, large, open.to_originator);
  out.u8(static_cast<std::uint8_t>(int{open.server} << 7 | static_cast<int>(open.trigger) << 4 |
                                   open.transport_class));
  out.u8(static_cast<std::uint8_t>(open.path.size() / 2)).bytes(open.path);
  return to_connection_manager(large ? large_forward_open_service : forward_open_service, data);
}

std::optional<Opened> parse_opened(Bytes data) {
  Reader in(data);
  const Opened opened{ConnectionId{in.u32le()}, ConnectionId{in.u32le()}, read_triad(in),
                      microseconds{in.u32le()}, microseconds{in.u32le()}};
  return in.ok() ? std::optional(opened) : std::nullopt;
}

Buffer encode_opened(const Opened& opened) {
  Buffer data;
  Writer out(data);
  out.u32le(static_cast<std::uint32_t>(opened.to_target_id));
  out.u32le(static_cast<std::uint32_t>(opened.to_originator_id));
  write_triad(out, opened.triad);
  out.u32le(static_cast<std::uint32_t>(opened.to_target_interval.count()));
  out.u32le(static_cast<std::uint32_t>(opened.to_originator_interval.count())).extend(2);
  return data;
}

std::optional<Triad> parse_forward_close(Bytes data) {
  Reader in(data);
  in.bytes(2);
  const Triad triad = read_triad(in);
  return in.ok() ? std::optional(triad) : std::nullopt;
}

Buffer encode_forward_close(const Triad& triad, Bytes path) {
  Buffer data;
  Writer out(data);
  out.u8(tick_exponent).u8(timeout_ticks);
  write_triad(out, triad).u8(static_cast<std::uint8_t>(path.size() / 2)).u8(0).bytes(path);
  return to_connection_manager(forward_close_service, data);
}

Buffer encode_triad_reply(const Triad& triad) {
  Buffer data;
  Writer out(data);
  write_triad(out, triad).extend(2);
  return data;
}

}  // namespace fieldmux::enip
