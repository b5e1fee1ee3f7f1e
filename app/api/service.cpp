#include "app/api/service.hpp"

#include <sstream>

#include "app/api/access.hpp"

namespace fieldmux::app {
namespace {

using Parts = std::map<std::string, std::string>;

std::vector<std::string> segments_of(const std::string& path) {
  std::vector<std::string> segments;
  std::istringstream stream(path);
  for (std::string segment; std::getline(stream, segment, '/');) {
    segments.push_back(io::percent_decode(segment));
  }
  return segments;
}

std::optional<Parts> match(const Route& route, const std::vector<std::string>& segments) {
  const std::vector<std::string> pattern = segments_of(route.path);
  if (pattern.size() != segments.size()) {
    return std::nullopt;
  }
  Parts parts;
  for (std::size_t index = 0; index < pattern.size(); ++index) {
    if (pattern[index].starts_with('{')) {
      parts[pattern[index].substr(1, pattern[index].size() - 2)] = segments[index];
    } else if (pattern[index] != segments[index]) {
      return std::nullopt;
    }
  }
  return parts;
}

class Service {
 public:
  using Handle = actors::Inbox<actors::HttpCall>;

  Service(actors::Context& context, actors::Gateway& gateway, config::Credentials built_in)
      : api_{context, gateway, gateway.plant()}, doorkeeper_(api_, std::move(built_in)) {
    api_.add({"GET", "/routes", Access::open, [this](const Call& call) { list_routes(call); }});
    add_page_routes(api_);
    add_status_routes(api_);
    add_image_routes(api_);
    add_tool_routes(api_);
    add_traffic_routes(api_);
    add_scan_routes(api_);
    add_configuration_routes(api_);
  }

  void on(actors::HttpCall& message) {
    const Call call(std::move(message));
    try {
      const Route& route = find_route(call);
      doorkeeper_.admit(call, route);
      call.read_body(route.keys);
      route.handle(call);
    } catch (const Refusal& refusal) {
      call.refuse(refusal.status, refusal.what());
    }
  }

 private:
  const Route& find_route(const Call& call) const {
    const io::HttpRequest& request = call.request();
    const std::string method = request.method == "HEAD" ? "GET" : request.method;
    const std::vector<std::string> segments = segments_of(request.path);
    std::string other_methods;
    for (const Route& route : api_.routes) {
      if (auto parts = match(route, segments); parts && route.method == method) {
        call.set_parts(std::move(*parts));
        return route;
      } else if (parts) {
        other_methods += fmt::format("{}{}", other_methods.empty() ? "" : ", ", route.method);
      }
    }
    throw other_methods.empty() ? Refusal(404, "there is no such path")
                                : Refusal(405, "this path takes " + other_methods);
  }

  void list_routes(const Call& call) const {
    constexpr std::array access_names{"open", "read", "change"};
    Json list = Json::array();
    for (const Route& route : api_.routes) {
      if (route.path.starts_with(api_prefix)) {
        list.push_back({{"method", route.method},
                        {"path", route.path.substr(api_prefix.size())},
                        {"access", access_names.at(static_cast<std::size_t>(route.access))},
                        {"keys", route.keys}});
      }
    }
    call.answer({{"routes", list}});
  }

  Api api_;
  Doorkeeper doorkeeper_;
};

}  // namespace

const config::Endpoint& endpoint_of(const config::Config& config, const Call& call) {
  const auto* endpoint = config.find<config::Endpoint>(call.part("endpoint"));
  if (endpoint == nullptr) {
    throw Refusal(404, fmt::format("there is no endpoint '{}'", call.part("endpoint")));
  }
  return *endpoint;
}

actors::Child http_service(actors::Gateway& gateway, const config::Credentials& built_in) {
  actors::Plant& plant = gateway.plant();
  return {"http service", [&gateway, built_in, &address = plant.shared<actors::HttpService>({}),
                           site = plant.site(plant.runtime().control_loop(), "api")] {
            return address.set(actors::spawn<Service>(site, std::ref(gateway), built_in));
          }};
}

}  // namespace fieldmux::app
