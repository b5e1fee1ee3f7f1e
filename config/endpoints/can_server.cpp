#include "config/endpoints/can_server.hpp"

#include "config/scope.hpp"

namespace fieldmux::config {

void CanServer::read(Section& section, Scope& scope) {
  bus = Scope::reference(section.required("bus"), scope.config().can_buses);
  assign(dialect,
         section.required("dialect").choice<can::Dialect>({"i7540d", "socketcand", "slcan"}));
  listener = scope.listener(section, section.required("listen"), {.max_connections = 1024});
  assign(read_only, section["read_only"].boolean());
}

std::vector<std::string> CanServer::describe() const {
  return {"listens on " + listener.address.text() + " for the bus " + bus};
}

}  // namespace fieldmux::config
