// One class 1 connection or multicast stream of an adapter: an actor on the field loop. It ends
// itself when its watchdog runs out.
#pragma once

#include "actors/enip/assemblies.hpp"
#include "actors/enip/figures.hpp"
#include "actors/enip/io_port.hpp"

namespace fieldmux::actors {

/// An owner has changed between run and idle.
struct IoModeChanged {
  enip::IoHandle handle{};
  bool running = false;
};

/// What all connections of one adapter share.
struct ConnectionFacts {
  Inbox<IoModeChanged> adapter;
  IoPort& port;
  std::shared_ptr<Assemblies> assemblies;
  EnipFigures figures;
  dataplane::Counter& timeouts;
};

AnyActor spawn_connection(Site site, std::shared_ptr<const ConnectionFacts> facts,
                          const enip::IoPlan& plan);

}  // namespace fieldmux::actors
