// What the parts of the HTTP service add their routes to. It all runs in one actor on the control
// loop, and a part keeps its state in the routes that it adds.
#pragma once

#include "actors/runtime/actor.hpp"
#include "app/api/call.hpp"

namespace fieldmux::actors {
class Gateway;
}

namespace fieldmux::app {

inline constexpr std::string_view api_prefix = "/api/v1";

enum class Access {
  /// It tells nothing about the plant.
  open,
  /// It needs a login only with `login_to_read`.
  read,
  change,
};

struct Route {
  std::string_view method;
  /// A segment such as `{image}` matches any one.
  std::string path;
  Access access{};
  std::function<void(const Call&)> handle;
  /// The keys of its JSON body.
  std::vector<std::string_view> keys;
};

struct Api {
  /// The route's path is given without `api_prefix`.
  void add(Route route) {
    route.path.insert(0, api_prefix);
    routes.push_back(std::move(route));
  }

  std::function<void(const Call&)> bind(void (*handle)(const Api&, const Call&)) const {
    return [this, handle](const Call& call) { handle(*this, call); };
  }

  std::shared_ptr<const config::Config> config() const { return plant.config(); }

  /// A site for an actor that serves one call.
  actors::Site site() const { return context.child_site("call"); }

  actors::Context& context;
  actors::Gateway& gateway;
  actors::Plant& plant;
  std::vector<Route> routes;
};

/// An actor that asks another one thing, with a promise, and ends when it has the reply.
template <class Reply>
class Errand {
 public:
  using Handle = actors::Inbox<Reply>;
  using Ask = std::function<void(Handle asker)>;
  using Finish = std::function<void(Reply&)>;

  Errand(actors::Context& context, const Ask& ask, Finish finish)
      : context_(context), finish_(std::move(finish)) {
    ask(context.self<Handle>());
  }

  void on(Reply& reply) {
    finish_(reply);
    context_.quit();
  }

 private:
  actors::Context& context_;
  Finish finish_;
};

/// The two functions run in an actor of their own, so they must hold nothing of the `Api`.
template <class Reply>
void run_errand(const Api& api, typename Errand<Reply>::Ask ask,
                typename Errand<Reply>::Finish finish) {
  actors::spawn<Errand<Reply>>(api.site(), std::move(ask), std::move(finish));
}

/// The endpoint that `{endpoint}` names.
const config::Endpoint& endpoint_of(const config::Config& config, const Call& call);

// The parts.
void add_page_routes(Api& api);
void add_status_routes(Api& api);
void add_image_routes(Api& api);
void add_tool_routes(Api& api);
void add_traffic_routes(Api& api);
void add_scan_routes(Api& api);
void add_configuration_routes(Api& api);

}  // namespace fieldmux::app
