#include "config/endpoints/enip_adapter.hpp"

#include <fmt/core.h>

#include "config/endpoints/devicenet_master.hpp"
#include "config/endpoints/enip_address.hpp"
#include "config/endpoints/gw7472.hpp"
#include "config/identity.hpp"
#include "config/scope.hpp"

namespace fieldmux::config {
namespace {

constexpr std::size_t default_sessions = 1024;
constexpr std::int64_t most_io_connections = 1024;

}  // namespace

void EnipAdapter::read(Section& section, Scope& scope) {
  const Value given = section.required("address");
  address = read_enip_address(given);
  Problems none;
  listener = scope.listener(section, Value(nullptr, {}, {}, none),
                            {.address = {address.text(), enip::encapsulation_port},
                             .max_connections = default_sessions,
                             .idle_timeout = wire.inactivity_timeout});
  scope.take("the EtherNet/IP address " + address.text(), given);
  if (listener.idle_timeout > 1h) {
    section["idle_timeout"].complain("EtherNet/IP allows at most 1h, or never");
  }
  // The session keeps the time itself, because only whole messages count as activity.
  wire.inactivity_timeout =
      std::chrono::ceil<std::chrono::seconds>(std::exchange(listener.idle_timeout, {}));
  assign(hear_broadcasts, section["hear_broadcasts"].boolean());
  read_assemblies(section, scope);
  wire.identity.serial = default_enip_serial(address);
  wire.identity = read_identity(section["identity"], wire.identity);
  assign(wire.max_io_connections,
         section["max_io_connections"].integer<std::size_t>(1, most_io_connections));
  if (const auto rpi = section["min_rpi"].duration(1ms, 10s)) {
    wire.min_rpi = std::chrono::ceil<std::chrono::microseconds>(*rpi);
  }
  assign(wire.read_only, section["read_only"].boolean());
  // It needs no `state_dir`, since Reset and routing save nothing.
  assign(wire.remote_config, section["remote_config"].boolean());
  withhold_stale = section["stale"].choice<int>({"serve", "fault"}) == 1;
  read_routes(section["routes"]);
}

void EnipAdapter::read_assemblies(Section& section, Scope& scope) {
  if (const Value box = section["profile"]) {
    box.choice<int>({"gw7472"});
    profile = std::make_shared<Gw7472>();
    return profile->read(section, scope, *this);
  }
  read_instances(section["instances"]);
  image = scope.use_image(section.required("image"));
  input_ = scope.window(section["input"], image, Area::inputs, name, enip::max_assembly_bytes);
  output_ = scope.window(section["output"], image, Area::outputs, name, enip::max_assembly_bytes);
}

void EnipAdapter::read_instances(const Value& value) {
  Section section = value.section();
  const std::pair<std::string_view, std::uint16_t*> keys[] = {
      {"config", &wire.config_instance},
      {"input", &input_instance_},
      {"output", &output_instance_},
      {"input_only", &wire.input_only_instance},
      {"listen_only", &wire.listen_only_instance}};
  std::map<std::uint16_t, std::string_view> used;
  for (const auto& [key, instance] : keys) {
    assign(*instance, section[key].integer<std::uint16_t>(1));
    if (const auto first = used.emplace(*instance, key); !first.second) {
      value.complain(fmt::format("{} and {} are both {}; each needs a number of its own",
                                 first.first->second, key, *instance));
    }
  }
}

void EnipAdapter::read_routes(const Value& value) {
  routes_by_default_ = !value;
  for (const auto& [key, master] : value.entries()) {
    // Port 1 is the backplane, which clients name to reach the adapter itself.
    const auto port = key.integer<std::uint16_t>(2);
    const auto target = master.name();
    if (port && target) {
      routes[*port] = *target;
      route_positions_[*port] = master.position();
      wire.routed_ports.push_back(*port);
    }
  }
}

/// Bridges to DeviceNet differ in whether it is their port 2 or 3. With several masters, a guess
/// could give the answer of another line's node.
void EnipAdapter::route_to_only_master(Scope& scope) {
  std::vector<std::string> masters;
  for (const auto& endpoint : scope.config().endpoints) {
    const auto* master = dynamic_cast<const DeviceNetMaster*>(endpoint.get());
    if (master != nullptr && master->side.image == image) {
      masters.push_back(master->name);
    }
  }
  if (masters.size() == 1) {
    routes = {{2, masters.front()}, {3, masters.front()}};
    wire.routed_ports = {2, 3};
  }
}

void EnipAdapter::resolve(Scope& scope) {
  check_enip_address(*this, scope);
  for (const auto& [port, master] : routes) {
    if (scope.config().find<DeviceNetMaster>(master) == nullptr) {
      scope.complain(route_positions_.at(port),
                     fmt::format("routes: there is no devicenet_master named '{}'", master));
    }
  }
  if (profile) {
    return profile->resolve(scope, *this);
  }
  if (routes_by_default_) {
    route_to_only_master(scope);
  }
  scope.resolve_window(input_, image, Area::inputs, enip::max_assembly_bytes);
  scope.resolve_window(output_, image, Area::outputs, enip::max_assembly_bytes);
  add_assembly(Area::inputs, input_instance_, {input_.block});
  add_assembly(Area::outputs, output_instance_, {output_.block});
}

void EnipAdapter::add_assembly(Area area, std::uint16_t instance, std::vector<Block> pieces) {
  std::size_t bytes = 0;
  for (const Block& piece : pieces) {
    bytes += piece.bytes;
  }
  (area == Area::inputs ? wire.inputs : wire.outputs)
      .push_back({instance, static_cast<std::uint16_t>(bytes)});
  blocks[instance] = std::move(pieces);
}

std::vector<std::string> EnipAdapter::describe() const {
  std::vector<std::string> lines{
      fmt::format("on {}, image {}{}", address.text(), image, wire.read_only ? ", read only" : "")};
  for (const enip::AssemblySettings& input : wire.inputs) {
    lines.push_back(fmt::format("input assembly {}: {} bytes", input.instance, input.bytes));
  }
  for (const enip::AssemblySettings& output : wire.outputs) {
    lines.push_back(fmt::format("output assembly {}: {} bytes", output.instance, output.bytes));
  }
  lines.push_back(fmt::format("config assembly {}: 0 bytes; input only {}, listen only {}",
                              wire.config_instance, wire.input_only_instance,
                              wire.listen_only_instance));
  if (profile) {
    lines.insert(lines.end(), profile->map.begin(), profile->map.end());
  }
  for (const auto& [port, master] : routes) {
    lines.push_back(fmt::format("port {} is routed to {}", port, master));
  }
  return lines;
}

}  // namespace fieldmux::config
