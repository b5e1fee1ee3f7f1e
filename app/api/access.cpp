#include "app/api/access.hpp"

#include <unistd.h>

#include "io/secrets.hpp"
#include "protocols/core/text_encoding.hpp"

namespace fieldmux::app {
namespace {

constexpr Duration session_length = 12h;
constexpr std::size_t max_sessions = 256;
constexpr std::size_t max_remembered_peers = 1024;
constexpr std::string_view bearer = "Bearer ";

/// A login as an unknown user is checked against this, so that it takes as long as any other.
constexpr std::string_view nobodys_hash =
    "$argon2id$v=19$m=65536,t=2,p=1$AAAAAAAAAAAAAAAAAAAAAA$"
    "AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA";

std::string own_host_name() {
  std::array<char, 256> name{};
  ::gethostname(name.data(), name.size() - 1);
  return lower_case(name.data());
}

/// A site that points a name of its own at the gateway's address gets past the browser's rules,
/// but that name then stands in the Host header.
void check_host(const io::HttpRequest& request, const config::Http& http) {
  const std::string host = lower_case(request.header("host"));
  const auto split = HostPort::parse(host);
  const std::string name =
      split ? split->host : HostPort::parse(host + ":1").value_or(HostPort{}).host;
  if (!IpAddress::parse(name) && name != "localhost" && name != own_host_name() &&
      std::ranges::find(http.hosts, name) == http.hosts.end()) {
    throw Refusal(421, fmt::format("the Host '{}' is not this gateway's; if it is one of its "
                                   "names, add it to `hosts` in the `http` section",
                                   host.substr(0, 100)));
  }
}

void check_site(const io::HttpRequest& request) {
  const std::string origin = lower_case(request.header("origin"));
  const std::string host = lower_case(request.header("host"));
  const std::string_view site = request.header("sec-fetch-site");
  if ((!origin.empty() && origin != "http://" + host && origin != "https://" + host) ||
      (!site.empty() && site != "same-origin" && site != "none")) {
    throw Refusal(403, "requests from other web sites are refused");
  }
}

std::string token_hash_of(std::string_view authorization) {
  return io::hash_token(authorization.substr(std::min(bearer.size(), authorization.size())));
}

template <class Map, class Rank>
void make_room(Map& map, std::size_t limit, Rank rank) {
  if (map.size() >= limit) {
    map.erase(std::ranges::min_element(
        map, {}, [&](const auto& entry) { return std::invoke(rank, entry.second); }));
  }
}

}  // namespace

Doorkeeper::Doorkeeper(Api& api, config::Credentials built_in)
    : api_(api),
      built_in_(std::move(built_in)),
      logins_(api.plant.metrics().counters("fieldmux_logins_total", "Tries to log in.", "outcome",
                                           std::array{"accepted", "refused"})) {
  api.add({"GET", "/session", Access::open, [this](const Call& call) { describe_session(call); }});
  api.add({"POST",
           "/session",
           Access::open,
           [this](const Call& call) { log_in(call); },
           {"user", "password"}});
  api.add({"DELETE", "/session", Access::change, [this](const Call& call) {
             sessions_.erase(token_hash_of(call.request().header("authorization")));
             call.answer(Json::object());
           }});
}

void Doorkeeper::admit(const Call& call, const Route& route) {
  const bool is_api = route.path.starts_with(api_prefix);
  if (route.access == Access::open && (route.path == "/healthz" || route.path == "/readyz")) {
    return;  // Probes come under any name.
  }
  const config::Http http = settings();
  check_host(call.request(), http);
  if (is_api) {
    check_site(call.request());
  }
  const std::string_view authorization = call.request().header("authorization");
  call.set_user(identify(authorization, http.credentials));
  const bool needs_login =
      route.access == Access::change || (route.access == Access::read && http.login_to_read);
  if (!call.user().empty() || !needs_login) {
    return;
  }
  if (http.credentials.users.empty() && http.credentials.tokens.empty()) {
    throw Refusal(401,
                  "this needs a login, and the gateway has none; make one with `fieldmux add-user` "
                  "and name its file as `credentials` in the `http` section");
  }
  throw Refusal(401, authorization.empty() ? "this needs a login or a token"
                                           : "the token is wrong, or its session has ended");
}

config::Http Doorkeeper::settings() const {
  const auto configured = api_.config()->http;
  if (!configured) {
    throw Refusal(503, "HTTP is being turned off");
  }
  config::Http http = *configured;
  http.credentials.users.insert(built_in_.users.begin(), built_in_.users.end());
  http.credentials.tokens.insert(built_in_.tokens.begin(), built_in_.tokens.end());
  return http;
}

std::string Doorkeeper::identify(std::string_view authorization,
                                 const config::Credentials& credentials) {
  if (lower_case(authorization.substr(0, bearer.size())) != lower_case(bearer)) {
    return "";
  }
  const std::string hash = token_hash_of(authorization);
  for (const auto& [name, known] : credentials.tokens) {
    if (known == hash) {
      return "token " + name;
    }
  }
  std::erase_if(sessions_, [&, now = Clock::now()](const auto& entry) {
    const auto user = credentials.users.find(entry.second.user);
    return now >= entry.second.ends_at || user == credentials.users.end() ||
           user->second != entry.second.password_hash;
  });
  const auto session = sessions_.find(hash);
  return session == sessions_.end() ? "" : session->second.user;
}

void Doorkeeper::log_in(const Call& call) {
  Session session{call.text("user"), std::string(nobodys_hash), Clock::now() + session_length};
  std::string password = call.text("password");
  const auto failures = failures_.find(call.peer().text());
  if (failures != failures_.end() && Clock::now() < failures->second.barred_until) {
    const auto wait =
        std::chrono::ceil<std::chrono::seconds>(failures->second.barred_until - Clock::now());
    throw Refusal(429, fmt::format("a login has just failed; try again in {} s", wait.count()));
  }
  if (password_check_) {
    throw Refusal(429, "another login is being checked; try again");
  }
  const auto users = settings().credentials.users;
  if (const auto user = users.find(session.user); user != users.end()) {
    session.password_hash = user->second;
  }
  password_check_.emplace(
      api_.context,
      [hash = session.password_hash, given = std::move(password)] {
        return io::password_matches(hash, given);
      },
      [this, call, session](bool matches) {
        finish_login(call, session, matches);
        password_check_.reset();
      });
}

void Doorkeeper::finish_login(const Call& call, const Session& session, bool matches) {
  const std::string peer = call.peer().text();
  logins_[matches ? 0 : 1]->add();
  if (!matches) {
    if (!failures_.contains(peer)) {
      make_room(failures_, max_remembered_peers, &Failures::barred_until);
    }
    Failures& failures = failures_[peer];
    failures.barred_until = Clock::now() + failures.pause.next();
    // The name is left out: people type their password there.
    api_.context.log().warning("a login from {} failed", peer);
    return call.refuse(401, "the user or the password is wrong");
  }
  failures_.erase(peer);
  make_room(sessions_, max_sessions, &Session::ends_at);
  const std::string token = io::random_text(io::token_characters);
  sessions_[io::hash_token(token)] = session;
  call.set_user(session.user);
  call.record("logged in");
  call.answer({{"user", session.user}, {"token", token}, {"seconds", session_length / 1s}});
}

void Doorkeeper::describe_session(const Call& call) const {
  const config::Http http = settings();
  call.answer({{"user", call.user().empty() ? Json() : Json(call.user())},
               {"login_to_read", http.login_to_read},
               {"has_users", !http.credentials.users.empty()}});
}

}  // namespace fieldmux::app
