// A `devicenet_master` as other actors see it. Any thread may use it.
#pragma once

#include <map>

#include "actors/runtime/inbox.hpp"
#include "protocols/devicenet/duplicate_check.hpp"
#include "protocols/devicenet/master/node_host.hpp"

namespace fieldmux::actors {

struct ExplicitReply {
  /// The asker's own, from its request.
  std::uint64_t tag = 0;
  devicenet::RequestResult result;
};

/// One explicit request to a node. It is sent at most once. A listed node that the master has
/// yet to find gives `not_connected`.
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

/// A master at one moment.
struct MasterStatus {
  /// The MAC ID that it runs with. One that was set remotely waits for a reset.
  devicenet::MacId mac;
  devicenet::AddressState address = devicenet::AddressState::offline;
  /// The whole scan list, with the nodes that are stopped.
  std::map<devicenet::MacId, devicenet::NodeStatus> nodes;
};

/// Get it with `Plant::shared`, by the endpoint's name. The master renews it at each change.
using LatestMasterStatus = Address<MasterStatus>;

}  // namespace fieldmux::actors
