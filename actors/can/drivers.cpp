#include "actors/can/drivers.hpp"

#include "io/can/socketcan_driver.hpp"
#include "io/can/virtual_driver.hpp"

namespace fieldmux::actors {

std::unique_ptr<io::CanDriver> make_driver(Context& context, io::CanDriver::Events& events,
                                           const config::CanBus& settings) {
  if (settings.driver == config::CanDriver::virtual_bus) {
    return std::make_unique<io::VirtualCanDriver>(context, events, settings.bitrate);
  }
  return std::make_unique<io::SocketCanDriver>(context, events, context.log(), settings.interface,
                                               settings.bitrate);
}

}  // namespace fieldmux::actors
