// One request to the API. Copies share the request and the duty to answer it, once.
#pragma once

#include <nlohmann/json.hpp>
#include <stdexcept>

#include "actors/net/http_server.hpp"

namespace fieldmux::app {

using Json = nlohmann::ordered_json;

/// Thrown by a route that will not do what is asked. It has changed nothing.
struct Refusal : std::runtime_error {
  Refusal(unsigned given_status, const std::string& words)
      : std::runtime_error(words), status(given_status) {}

  unsigned status;
};

/// Bytes that are not UTF-8 are replaced.
std::string json_text(const Json& value);

/// "2026-01-31T08:15:00.250Z".
std::string time_text(std::chrono::system_clock::time_point time);

class Call {
 public:
  explicit Call(actors::HttpCall call);

  const io::HttpRequest& request() const { return state_->call.request; }
  const IpAddress& peer() const { return state_->call.peer; }
  /// "anna" or "token historian". Empty without a login.
  const std::string& user() const { return state_->user; }

  /// What stood in the path for `{name}`.
  const std::string& part(const std::string& name) const { return state_->parts.at(name); }
  /// Empty when the query lacks it.
  std::string query(const std::string& name) const;

  // These throw a `Refusal` that names the key, unless it is right. A number or a flag that has a
  // `usual` value may be left out. A number may also be a string, so that it can be hex.
  std::uint64_t query_number(const std::string& name, std::uint64_t usual) const;
  bool has(const std::string& key) const { return state_->body.contains(key); }
  const Json& value(const std::string& key) const;
  std::string text(const std::string& key) const;
  std::uint64_t number(const std::string& key, std::uint64_t least, std::uint64_t most,
                       std::optional<std::uint64_t> usual = std::nullopt) const;
  bool flag(const std::string& key) const;
  /// Pairs of hex digits, with or without spaces. Left out, there are none.
  Buffer bytes(const std::string& key, std::size_t least, std::size_t most) const;

  void answer(const Json& value, unsigned status = 200) const;
  void respond(io::HttpResponse response) const;
  void refuse(unsigned status, const std::string& words) const;

  /// Puts a change in the log and the events, with who made it.
  void record(const std::string& words) const;

  // For the service, before a route sees the call.
  void set_user(std::string user) const { state_->user = std::move(user); }
  void set_parts(std::map<std::string, std::string> parts) const {
    state_->parts = std::move(parts);
  }
  /// The body must be empty, or an object with no other keys than these.
  void read_body(const std::vector<std::string_view>& keys) const;

 private:
  struct State {
    actors::HttpCall call;
    std::string user;
    std::map<std::string, std::string> parts;
    Json body = Json::object();
  };

  std::shared_ptr<State> state_;
};

/// The entry of a configuration's map that the path names.
template <class Map>
const typename Map::value_type& find_named(const Map& map, const std::string& name,
                                           std::string_view what) {
  const auto found = map.find(name);
  if (found == map.end()) {
    throw Refusal(404, fmt::format("there is no {} '{}'", what, name));
  }
  return *found;
}

}  // namespace fieldmux::app
