#include "protocols/can/client_dialect.hpp"

#include "protocols/can/cannelloni_client.hpp"
#include "protocols/can/i7540d_client.hpp"
#include "protocols/can/slcan_client.hpp"
#include "protocols/can/socketcand_client.hpp"

namespace fieldmux::can {

std::unique_ptr<ClientDialect> make_client_dialect(const ClientDialectSettings& settings,
                                                   ClientDialect::Host& host) {
  switch (settings.dialect) {
    case RemoteDialect::socketcand:
      return std::make_unique<SocketcandClient>(host, settings.bus_name);
    case RemoteDialect::slcan:
      return std::make_unique<SlcanClient>(host, settings.bitrate);
    case RemoteDialect::cannelloni_tcp:
      return std::make_unique<CannelloniClient>(host);
    case RemoteDialect::i7540d:
      break;
  }
  return std::make_unique<I7540dClient>(host);
}

}  // namespace fieldmux::can
