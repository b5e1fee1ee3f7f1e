// From a scanner's settings to a Forward_Open, and from its reply to two streams or to words.
#pragma once

#include "protocols/cip/router_message.hpp"
#include "protocols/enip/io_connection.hpp"
#include "protocols/enip/scanner/settings.hpp"

namespace fieldmux::enip {

struct Agreement {
  Production outputs;
  Consumption inputs;
  /// The group to join, for multicast inputs.
  std::optional<SocketAddress> group;
};

Buffer connection_path(const TargetSettings& settings);

ExplicitPacket open_request(const TargetSettings& settings, const Originator& originator,
                            const Triad& triad, ConnectionId input_id);

/// `reply` is a success, and came in `packet`. The error says why it cannot be used.
tl::expected<Agreement, std::string> read_grant(const TargetSettings& settings, const Triad& triad,
                                                const cip::Reply& reply,
                                                const ExplicitPacket& packet, Ipv4 peer);

/// Such as "wrong input size (0x0128): the device expects 32 bytes, the configuration says 30".
std::string describe_refusal(const TargetSettings& settings, const cip::Reply& reply);

}  // namespace fieldmux::enip
