#include "protocols/can/server_dialect.hpp"

#include "protocols/can/i7540d_server.hpp"
#include "protocols/can/slcan_server.hpp"
#include "protocols/can/socketcand_server.hpp"

namespace fieldmux::can {

std::unique_ptr<ServerDialect> make_server_dialect(const ServerDialectSettings& settings,
                                                   ServerDialect::Host& host) {
  switch (settings.dialect) {
    case Dialect::socketcand:
      return std::make_unique<SocketcandServer>(host, settings.bus_name);
    case Dialect::slcan:
      return std::make_unique<SlcanServer>(host);
    case Dialect::i7540d:
      break;
  }
  return std::make_unique<I7540dServer>(host, settings.i7540d);
}

}  // namespace fieldmux::can
