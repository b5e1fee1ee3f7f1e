// The one TCP listener: it admits clients and makes each an actor of its own.
#pragma once

#include "actors/plant/plant.hpp"

namespace fieldmux::actors {

/// Why a client's connection ended.
enum class Disconnect { peer, idle, malformed, request_timeout, stalled };

/// What all clients of one listener share.
struct ListenerFacts {
  config::Listener settings;
  /// By `Disconnect`.
  std::vector<dataplane::Counter*> disconnects;
};

struct Accepted {
  io::Descriptor socket;
  IpAddress peer;
  std::shared_ptr<const ListenerFacts> listener;
};

/// Spawns the actor for one client.
using Serve = std::function<AnyActor(Site, Accepted)>;

/// Closes every client's connection. The listener goes on.
struct DisconnectClients {};

/// Get it with `Plant::shared`, by the listener's name.
using ListenerAddress = Address<Inbox<DisconnectClients>>;

/// Binds the address now, and keeps it through restarts. `name` is the label `endpoint`. The
/// clients spread over the client loops, unless `only_loop` is given.
Prepared prepare_listener(Plant& plant, const std::string& name, const config::Listener& settings,
                          Serve serve, io::Loop* only_loop = nullptr);

/// Called before listeners that have been prepared start: makes room for all of their connections.
void raise_descriptor_limit(Plant& plant);

}  // namespace fieldmux::actors
