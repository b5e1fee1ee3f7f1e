#include "config/endpoints/serial_server.hpp"

#include "config/scope.hpp"
#include "config/serial_port.hpp"

namespace fieldmux::config {

void SerialServer::read(Section& section, Scope& scope) {
  serial_port = use_serial_port(section.required("serial"), PortUse::serial_server, scope);
  assign(protocol, section["protocol"].choice<SerialProtocol>({"raw", "rfc2217"}));
  listener = scope.listener(section, section.required("listen"), {.max_connections = 256});
  assign(read_only, section["read_only"].boolean());
}

std::vector<std::string> SerialServer::describe() const {
  return {"listens on " + listener.address.text() + " for the port " + serial_port};
}

}  // namespace fieldmux::config
