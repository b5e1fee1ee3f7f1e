#include "config/can_loops.hpp"

#include <fmt/format.h>

#include "config/can_bus.hpp"
#include "config/endpoints/can_bridge.hpp"
#include "config/endpoints/can_server.hpp"
#include "config/scope.hpp"

namespace fieldmux::config {
namespace {

/// Which buses already get each other's frames, and through what.
class Network {
 public:
  explicit Network(Scope& scope) : scope_(scope) {}

  void join(const std::string& one, const std::string& other, const std::string& means,
            Position position) {
    if (one == other) {
      scope_.complain(position, fmt::format("{} leads back to the bus {}, so its frames would "
                                            "circle for ever",
                                            means, one));
    } else if (const auto way = find_way(one, other); !way.empty()) {
      scope_.complain(position, fmt::format("{} would make a loop: the buses {} and {} are already "
                                            "joined by {}",
                                            means, one, other, way));
    } else {
      links_.insert({one, {other, means}});
      links_.insert({other, {one, means}});
    }
  }

 private:
  /// Empty when there is none.
  std::string find_way(const std::string& from, const std::string& to) const {
    std::map<std::string, std::string> ways{{from, ""}};
    for (std::vector<std::string> open{from}; !open.empty();) {
      const std::string bus = open.back();
      const std::string so_far = bus == from ? "" : ways[bus] + ", then ";
      open.pop_back();
      for (auto [link, end] = links_.equal_range(bus); link != end; ++link) {
        if (ways.emplace(link->second.bus, so_far + link->second.means).second) {
          open.push_back(link->second.bus);
        }
      }
    }
    return ways[to];
  }

  struct Link {
    std::string bus;
    std::string means;
  };

  Scope& scope_;
  std::multimap<std::string, Link> links_;
};

/// Whether what is sent to `target` arrives at this host's `local`, as far as the file can tell.
bool reaches(const HostPort& target, const HostPort& local) {
  const auto address = IpAddress::parse(target.host == "localhost" ? "127.0.0.1" : target.host);
  const auto bound = IpAddress::parse(local.host);
  if (!address || !bound || target.port != local.port) {
    return false;
  }
  const bool is_this_host = address->is_any() || address == IpAddress::parse("::1") ||
                            Subnet::parse("127.0.0.0/8")->contains(*address);
  return address == bound || (bound->is_any() && is_this_host);
}

void join_remote_bus(Network& network, const Config& config, const std::string& name) {
  const CanBus& bus = *config.can_buses.at(name);
  const std::string means = "the connection to " + bus.connect->text();
  if (bus.listen && reaches(*bus.connect, *bus.listen)) {
    return network.join(name, name, means, bus.position);
  }
  for (const auto& endpoint : config.endpoints) {
    const auto* server = dynamic_cast<const CanServer*>(endpoint.get());
    if (server != nullptr && !server->bus.empty() && !bus.listen &&
        reaches(*bus.connect, server->listener.address)) {
      return network.join(name, server->bus, means, bus.position);
    }
  }
  // Of two buses on one wire, the later is joined to the earlier.
  for (auto other = config.can_buses.begin(); other->first != name; ++other) {
    const CanBus& earlier = *other->second;
    const bool is_tunnel =
        bus.listen && earlier.listen && earlier.connect &&
        (reaches(*bus.connect, *earlier.listen) || reaches(*earlier.connect, *bus.listen));
    if (is_tunnel || (earlier.connect == bus.connect && earlier.interface == bus.interface)) {
      return network.join(name, other->first, means, bus.position);
    }
  }
}

}  // namespace

void refuse_can_loops(Scope& scope) {
  const Config& config = scope.config();
  Network network(scope);
  for (const auto& bus : config.can_buses) {
    if (bus.second->connect) {
      join_remote_bus(network, config, bus.first);
    }
  }
  for (const auto& endpoint : config.endpoints) {
    const auto* bridge = dynamic_cast<const CanBridge*>(endpoint.get());
    if (bridge != nullptr && !bridge->buses[0].empty() && !bridge->buses[1].empty()) {
      network.join(bridge->buses[0], bridge->buses[1], "the bridge " + bridge->name,
                   bridge->position);
    }
  }
}

}  // namespace fieldmux::config
