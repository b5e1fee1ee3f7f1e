// The actor for one node of a master's scan list, and what the two say to each other. Both live on
// the field loop, where a message is taken before the bus delivers its next batch.
#pragma once

#include "actors/devicenet/node_image.hpp"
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

/// The node's outputs may come from other bytes now.
struct OutputsMoved {};

using NodeActor = Inbox<FrameFromBus, MasterOnline, OutputsMoved, ExplicitRequest>;

/// All nodes send through the master's one port, first come first served, as on a real scanner.
struct FrameToBus {
  can::Frame frame;
};

struct NodeChanged {
  devicenet::MacId mac;
  /// A node that has been replaced may still be heard from.
  ActorId sender = 0;
  devicenet::NodeStatus status;
};

using NodeMaster = Inbox<FrameToBus, NodeChanged>;

struct NodePlan {
  devicenet::MacId master;
  devicenet::ListedNode device;
  std::shared_ptr<NodeImage> image;
  NodeMaster parent;
};

NodeActor spawn_node(Site site, Plant& plant, const config::DeviceNetMaster& master, NodePlan plan);

}  // namespace fieldmux::actors
