// What a `profile` adds to a running `devicenet_slave`. It is part of the slave's role, and is made
// anew with each restart of the node.
#pragma once

#include "actors/plant/controller_outputs.hpp"
#include "config/endpoints/devicenet_slave.hpp"
#include "config/state/change.hpp"
#include "protocols/devicenet/slave/slave.hpp"

namespace fieldmux::actors {

struct ModbusReply;

inline void append_ranges(std::span<const devicenet::ImagePiece> pieces,
                          std::vector<dataplane::Range>& ranges) {
  for (const devicenet::ImagePiece piece : pieces) {
    ranges.push_back({piece.at, piece.bytes});
  }
}

/// All of it outlives the profile.
struct SlaveSite {
  Context& context;
  Plant& plant;
  /// As it was when the node started, with what had been saved by then.
  const config::Config& config;
  const config::DeviceNetSlave& settings;
  /// Its `add_data_class` and `objects` take the profile's classes.
  devicenet::Slave& slave;
  SharedImage& image;
  ControllerOutputs& outputs;
  /// For a setter, which returns the result. The reply waits until the changes are on the disk;
  /// without `remote_config` they are refused.
  std::function<cip::Response(std::vector<config::Change>)> save;
};

class SlaveProfile {
 public:
  virtual ~SlaveProfile() = default;

  /// A save has succeeded, and its reply is about to go. `settings` lasts only for this call.
  virtual void settings_saved(const config::DeviceNetSlave& /*settings*/) {}
  /// Something in the image's inputs has changed.
  virtual void inputs_changed() {}
  /// For a `Requester` that is made from the site's context.
  virtual void on(ModbusReply& /*reply*/) {}

  // These may change a point's data on their way between the image and the master.
  virtual void to_master(const devicenet::DataPoint& /*point*/, MutableBytes /*data*/) {}
  virtual void from_master(const devicenet::DataPoint& /*point*/, MutableBytes /*data*/) {}
};

}  // namespace fieldmux::actors
