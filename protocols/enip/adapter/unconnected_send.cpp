#include "protocols/enip/adapter/unconnected_send.hpp"

#include "protocols/cip/epath.hpp"
#include "protocols/cip/router_message.hpp"
#include "protocols/enip/forward_open.hpp"

namespace fieldmux::enip {

tl::expected<UnconnectedSend, ExtendedStatus> parse_unconnected_send(
    Bytes data, std::span<const std::uint16_t> ports) {
  constexpr std::uint8_t max_mac = 63;
  Reader in(data);
  UnconnectedSend send;
  const int tick_milliseconds = 1 << (in.u8() & 0x0F);
  send.timeout = std::chrono::milliseconds{tick_milliseconds * in.u8()};
  send.message = in.bytes(in.u16le());
  in.bytes(send.message.size() % 2);
  const std::size_t route_words = in.u8();
  in.u8();
  const std::optional<cip::Epath> route = cip::parse_epath(in.bytes(2 * route_words));
  if (!in.finished() || send.message.empty()) {
    return tl::make_unexpected(ExtendedStatus::bad_unconnected_send);
  }
  if (!route) {
    return tl::make_unexpected(ExtendedStatus::bad_segment);
  }
  for (const cip::Segment& segment : *route) {
    const auto* hop = std::get_if<cip::PortSegment>(&segment);
    if (hop == nullptr || send.hop) {
      return tl::make_unexpected(ExtendedStatus::bad_segment);
    }
    if (hop->names_own_cpu()) {
      continue;
    }
    if (std::find(ports.begin(), ports.end(), hop->port) == ports.end()) {
      return tl::make_unexpected(hop->port == 1 ? ExtendedStatus::bad_link_address
                                                : ExtendedStatus::bad_port);
    }
    if (hop->link.size() != 1 || hop->link[0] > max_mac) {
      return tl::make_unexpected(ExtendedStatus::bad_link_address);
    }
    send.hop = Hop{hop->port, hop->link[0]};
  }
  return send;
}

Buffer encode_route_failure(ExtendedStatus status) {
  // The data is the size of the route that remains, and a pad.
  return cip::encode_reply({unconnected_send_service,
                            cip::Status::connection_failure,
                            {static_cast<std::uint16_t>(status)},
                            {0, 0}});
}

}  // namespace fieldmux::enip
