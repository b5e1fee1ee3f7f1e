// HTTP on the control loop: one actor for each connection, which hands its requests to the service.
#pragma once

#include "actors/plant/plant.hpp"
#include "config/http.hpp"
#include "io/http.hpp"

namespace fieldmux::actors {

struct HttpAnswer {
  io::HttpResponse response;
};

/// A connection has at most one of these outstanding.
struct HttpCall {
  io::HttpRequest request;
  IpAddress peer;
  Promise<HttpAnswer> promise;
};

/// Get it with `Plant::shared` and an empty name. The application sets it.
using HttpService = Address<Inbox<HttpCall>>;

Prepared prepare_http(Plant& plant, const config::Http& settings);

}  // namespace fieldmux::actors
