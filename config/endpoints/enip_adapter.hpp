// An endpoint of type `enip_adapter`.
#pragma once

#include "config/config.hpp"
#include "protocols/enip/adapter/settings.hpp"

namespace fieldmux::config {

class Value;
struct Gw7472;

struct EnipAdapter : Endpoint {
  void read(Section& section, Scope& scope);
  void resolve(Scope& scope) override;
  std::vector<std::string> describe() const override;

  /// Adds an assembly that is made of those blocks of the image, one after another.
  void add_assembly(Area area, std::uint16_t instance, std::vector<Block> pieces);

  /// IPv4.
  IpAddress address;
  /// TCP port 44818. Its `allow` holds for UDP too.
  Listener listener;
  /// Also hears broadcasts when the address is a specific one.
  bool hear_broadcasts = false;
  std::string image;
  /// All that scanners see: the identity, and the instances and sizes of the assemblies. The first
  /// input and the first output are the ones for I/O connections. Complete after `resolve`.
  enip::AdapterSettings wire;
  /// Where each of the assemblies lies in the image, by instance.
  std::map<std::uint16_t, std::vector<Block>> blocks;
  /// While any of an input assembly is stale, it is not sent, so its connections time out.
  bool withhold_stale = false;
  /// The `devicenet_master` behind each port of a route.
  std::map<std::uint16_t, std::string> routes;
  /// Null for a plain adapter. Its status assembly is in `wire`, but not in `blocks`.
  std::shared_ptr<Gw7472> profile;

 private:
  void read_assemblies(Section& section, Scope& scope);
  void read_instances(const Value& value);
  void read_routes(const Value& value);
  void route_to_only_master(Scope& scope);

  Window input_;
  Window output_;
  std::uint16_t input_instance_ = 101;
  std::uint16_t output_instance_ = 102;
  std::map<std::uint16_t, Position> route_positions_;
  bool routes_by_default_ = false;
};

}  // namespace fieldmux::config
