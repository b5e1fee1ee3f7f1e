// What lies outside the API: health, metrics, and the files that are built into the program.
#include "actors/gateway.hpp"
#include "app/api/api.hpp"
#include "app/point_values.hpp"
#include "app/prometheus_export.hpp"

namespace fieldmux::app {
namespace {

const std::map<std::string, std::string_view> console_files{
#include "console.inc"
};
const std::map<std::string, std::string_view> api_files{
#include "openapi.inc"
};

const std::map<std::string, std::string> content_types{{".css", "text/css; charset=utf-8"},
                                                       {".html", "text/html; charset=utf-8"},
                                                       {".js", "text/javascript; charset=utf-8"},
                                                       {".svg", "image/svg+xml"},
                                                       {".yaml", "application/yaml"}};

/// Even if some text did get into a page as markup, it could run nothing and reach nobody.
constexpr std::string_view content_policy =
    "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

void send_file(const Call& call, const std::pair<const std::string, std::string_view>& file) {
  call.respond({200,
                std::string(file.second),
                content_types.at(std::filesystem::path(file.first).extension()),
                {{"content-security-policy", std::string(content_policy)}}});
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

io::HttpResponse metrics(const Api& api) {
  std::vector<actors::MetricFamily> families = api.plant.metrics().collect();
  families.push_back(point_metrics(api.plant, *api.config()));
  return {200, prometheus_text(std::move(families)), "text/plain; version=0.0.4; charset=utf-8"};
}

}  // namespace

void add_page_routes(Api& api) {
  const auto add = [&api](std::string path, Access access, std::function<void(const Call&)> get) {
    api.routes.push_back({"GET", std::move(path), access, std::move(get)});
  };
  add("/healthz", Access::open, [&api](const Call& call) { call.respond(health(api.gateway)); });
  add("/readyz", Access::open, [&api](const Call& call) { call.respond(readiness(api.gateway)); });
  add("/metrics", Access::read, [&api](const Call& call) { call.respond(metrics(api)); });
  add("/", Access::open,
      [](const Call& call) { send_file(call, find_named(console_files, "index.html", "file")); });
  add("/console/{file}", Access::open, [](const Call& call) {
    send_file(call, find_named(console_files, call.part("file"), "file"));
  });
  api.add({"GET", "/openapi.yaml", Access::open,
           [](const Call& call) { send_file(call, *api_files.begin()); }});
}

}  // namespace fieldmux::app
