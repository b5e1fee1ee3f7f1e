// The Unconnected Send service: a request wrapped in the route to the device that it is for.
#pragma once

#include <optional>
#include <tl/expected.hpp>

#include "protocols/core/bytes.hpp"
#include "protocols/core/time.hpp"
#include "protocols/enip/extended_status.hpp"

namespace fieldmux::enip {

struct Hop {
  std::uint16_t port = 0;
  std::uint8_t mac = 0;
};

/// It points into the request that it was parsed from.
struct UnconnectedSend {
  Bytes message;
  Duration timeout{};
  /// Nothing when the request is for the adapter itself.
  std::optional<Hop> hop;
};

/// A route is backplane slot 0, one hop to a MAC ID on one of `ports`, both or neither.
tl::expected<UnconnectedSend, ExtendedStatus> parse_unconnected_send(
    Bytes data, std::span<const std::uint16_t> ports);

/// The whole reply to a request that did not get through.
Buffer encode_route_failure(ExtendedStatus status);

}  // namespace fieldmux::enip
