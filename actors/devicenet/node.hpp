// The actor for one node of a master's scan list, and what the two say to each other. Both live on
// the field loop, where a message is taken before the bus delivers its next batch.
#pragma once

#include "actors/devicenet/master.hpp"
#include "actors/plant/plant.hpp"
#include "config/endpoints/devicenet_master.hpp"
#include "protocols/can/frame.hpp"
#include "protocols/devicenet/master/status.hpp"

namespace fieldmux::actors {

struct FrameFromBus {
  can::Frame frame;
};

/// Whether the master may use the bus.
struct MasterOnline {
  bool online = false;
};

using NodeActor = Inbox<FrameFromBus, MasterOnline, ExplicitRequest>;

/// All nodes send through the master's one port, first come first served, as on a real scanner.
struct FrameToBus {
  can::Frame frame;
};

struct NodeChanged {
  devicenet::MacId mac;
  devicenet::NodeStatus status;
};

using NodeMaster = Inbox<FrameToBus, NodeChanged>;

NodeActor spawn_node(Site site, Plant& plant, const config::DeviceNetMaster& master,
                     config::DeviceNetDevice device, NodeMaster parent);

}  // namespace fieldmux::actors
