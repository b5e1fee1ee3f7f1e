// The actor that answers every HTTP request.
#pragma once

#include "actors/gateway.hpp"

namespace fieldmux::app {

actors::Child http_service(actors::Gateway& gateway);

}  // namespace fieldmux::app
