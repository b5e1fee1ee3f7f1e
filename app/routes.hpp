// What each HTTP path answers. It runs on the control loop.
#pragma once

#include "actors/gateway.hpp"

namespace fieldmux::app {

io::HttpResponse respond(const actors::Gateway& gateway, const io::HttpRequest& request);

}  // namespace fieldmux::app
