// The Message Router object, class 2: it serves encoded requests, singly or in a packet.
#pragma once

#include "protocols/cip/router.hpp"

namespace fieldmux::cip {

inline constexpr std::size_t max_services_per_packet = 64;

/// Adds instance 1 with the Multiple Service Packet. `router` must not move afterwards.
void add_message_router(Router& router);

/// Always gives a reply. One that would pass `max_reply_bytes` becomes "reply too large".
Buffer serve_message(const Router& router, Bytes message, std::size_t max_reply_bytes);

}  // namespace fieldmux::cip
