// The actor that answers every HTTP request.
#pragma once

#include "actors/gateway.hpp"
#include "config/http.hpp"

namespace fieldmux::app {

/// `built_in` are logins that no file has, which is how the demo gets its own.
actors::Child http_service(actors::Gateway& gateway, const config::Credentials& built_in);

}  // namespace fieldmux::app
