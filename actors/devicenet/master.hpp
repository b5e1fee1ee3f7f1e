// A `devicenet_master` as other actors see it. Any thread may use it.
#pragma once

#include "actors/runtime/inbox.hpp"
#include "protocols/devicenet/master/node_host.hpp"

namespace fieldmux::actors {

struct ExplicitReply {
  /// The asker's own, from its request.
  std::uint64_t tag = 0;
  devicenet::RequestResult result;
};

/// One explicit request to a node of the scan list. It is sent at most once. A node that is not
/// listed, is stopped or does not exchange I/O gives `not_connected`.
struct ExplicitRequest {
  std::uint64_t tag = 0;
  devicenet::MacId mac;
  cip::Service service{};
  cip::Path path;
  Buffer data;
  Duration timeout = 2s;
  /// Make it with `explicit_promise`.
  Promise<ExplicitReply> promise;
};

inline Promise<ExplicitReply> explicit_promise(Inbox<ExplicitReply> asker, std::uint64_t tag) {
  return {std::move(asker), {tag, tl::unexpected(devicenet::RequestError::not_connected)}};
}

/// Get it with `Plant::shared`, by the endpoint's name.
using MasterAddress = Address<Inbox<ExplicitRequest>>;

}  // namespace fieldmux::actors
