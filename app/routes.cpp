#include "app/routes.hpp"

#include "app/prometheus_export.hpp"

namespace fieldmux::app {
namespace {

using Route = io::HttpResponse (*)(const actors::Gateway&);

io::HttpResponse index(const actors::Gateway& /*gateway*/) {
  return {200, "fieldmux serves /metrics, /healthz and /readyz\n"};
}

io::HttpResponse health(const actors::Gateway& gateway) {
  if (const auto loop = gateway.stuck_loop()) {
    return {503, "the " + *loop + " loop is stuck\n"};
  }
  return {200, "ok\n"};
}

/// HTTP starts only after every listener is bound.
io::HttpResponse readiness(const actors::Gateway& gateway) {
  return gateway.is_stopping() ? io::HttpResponse{503, "stopping\n"}
                               : io::HttpResponse{200, "ok\n"};
}

io::HttpResponse metrics(const actors::Gateway& gateway) {
  return {200, prometheus_text(gateway.metrics()), "text/plain; version=0.0.4; charset=utf-8"};
}

const std::map<std::string, Route> routes{
    {"/", index}, {"/healthz", health}, {"/metrics", metrics}, {"/readyz", readiness}};

}  // namespace

io::HttpResponse respond(const actors::Gateway& gateway, const io::HttpRequest& request) {
  const auto route = routes.find(request.path);
  if (route == routes.end()) {
    return {404, "there is no such path\n"};
  }
  if (request.method != "GET" && request.method != "HEAD") {
    return {405, "this path takes GET and HEAD\n"};
  }
  return route->second(gateway);
}

}  // namespace fieldmux::app
