// An endpoint of type `devicenet_master`.
#pragma once

#include "config/config.hpp"
#include "config/endpoints/devicenet_member.hpp"
#include "protocols/devicenet/master/settings.hpp"

namespace fieldmux::config {

struct DeviceNetDevice {
  /// Where one connection's data lies in the image. Its size is the connection's.
  struct Place {
    std::size_t input_at = 0;
    /// For a strobe, the byte whose lowest bit is the node's bit.
    std::size_t output_at = 0;

    bool operator==(const Place&) const = default;
  };

  devicenet::NodeSettings node;
  /// One for each of the node's connections.
  std::vector<Place> places;

  bool operator==(const DeviceNetDevice&) const = default;
};

struct DeviceNetMaster : Endpoint {
  void read(Section& section, Scope& scope);
  void resolve(Scope& scope) override;
  std::vector<std::string> describe() const override;

  DeviceNetMember member;
  FieldSide side;
  std::vector<DeviceNetDevice> devices;
};

}  // namespace fieldmux::config
