// An endpoint of type `devicenet_slave`.
#pragma once

#include "config/config.hpp"
#include "config/endpoints/devicenet_member.hpp"
#include "protocols/devicenet/slave/settings.hpp"

namespace fieldmux::config {

class Value;
struct DeviceNetSlave;

/// The settings of one value of `profile`. Between them, `read` and `resolve` give the slave its
/// `image` and `wire.points`; they may change the rest of `wire`.
struct SlaveProfile {
  virtual ~SlaveProfile() = default;

  /// Reads the profile's own keys, and puts the box's identity in `wire` for `identity` to amend.
  virtual void read(Section& section, Scope& scope, DeviceNetSlave& slave) = 0;
  /// Runs once every endpoint has been read.
  virtual void resolve(Scope& /*scope*/, DeviceNetSlave& /*slave*/) {}
  /// More lines for `fieldmux check`.
  virtual std::vector<std::string> describe() const = 0;
};

struct DeviceNetSlave : Endpoint {
  void read(Section& section, Scope& scope);
  void resolve(Scope& scope) override;
  std::vector<std::string> describe() const override;

  DeviceNetMember member;
  std::string image;
  /// All that a master can see: the identity, the assemblies and the connections' default paths.
  devicenet::SlaveSettings wire;
  /// While any of the inputs is stale, the master gets an empty message instead of them.
  bool withhold_stale = false;

  /// Empty and null for a plain slave.
  std::string profile_name;
  std::shared_ptr<SlaveProfile> profile;
  /// The two assemblies of a plain slave.
  Window input;
  Window output;

 private:
  /// An entry of `paths`, which can be looked up only once the points are known.
  struct WantedPath {
    std::optional<std::size_t> devicenet::IoPaths::*connection = nullptr;
    /// Empty for no data.
    Buffer path;
    Position position;
  };

  void read_profile(Section& section, Scope& scope);
  void read_paths(const Value& value);
  void resolve_paths(Scope& scope);

  std::vector<WantedPath> wanted_paths_;
};

}  // namespace fieldmux::config
