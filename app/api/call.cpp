#include "app/api/call.hpp"

#include <fmt/chrono.h>

#include "config/reading/scalars.hpp"

namespace fieldmux::app {
namespace {

constexpr int max_nesting = 16;
/// The parser's time grows with the square of their number.
constexpr int max_json_parts = 256;

Refusal mistake(const std::string& key, const std::string& words) {
  return {400, key + ": " + words};
}

std::uint64_t whole_number(const std::string& key, const std::string& text, std::uint64_t least,
                           std::uint64_t most) {
  const auto number = config::parse_integer(text);
  if (!number) {
    throw mistake(key, number.error());
  }
  const auto value = static_cast<std::uint64_t>(*number);
  if (*number < 0 || value < least || value > most) {
    throw mistake(key, fmt::format("{} is not from {} to {}", *number, least, most));
  }
  return value;
}

}  // namespace

std::string json_text(const Json& value) {
  return value.dump(-1, ' ', false, Json::error_handler_t::replace);
}

std::string time_text(std::chrono::system_clock::time_point time) {
  const auto since = std::chrono::floor<std::chrono::milliseconds>(time.time_since_epoch());
  return fmt::format("{:%FT%T}.{:03}Z", fmt::gmtime(since / 1s), since.count() % 1000);
}

Call::Call(actors::HttpCall call) : state_(std::make_shared<State>(State{std::move(call)})) {}

std::string Call::query(const std::string& name) const {
  const auto found = request().query.find(name);
  return found == request().query.end() ? "" : found->second;
}

std::uint64_t Call::query_number(const std::string& name, std::uint64_t usual) const {
  const std::string given = query(name);
  return given.empty() ? usual : whole_number(name, given, 0, UINT64_MAX);
}

const Json& Call::value(const std::string& key) const {
  if (!has(key)) {
    throw mistake(key, "it is missing");
  }
  return state_->body[key];
}

std::string Call::text(const std::string& key) const {
  if (!value(key).is_string()) {
    throw mistake(key, "it must be a string");
  }
  return value(key);
}

std::uint64_t Call::number(const std::string& key, std::uint64_t least, std::uint64_t most,
                           std::optional<std::uint64_t> usual) const {
  if (usual && !has(key)) {
    return *usual;
  }
  return whole_number(key, value(key).is_string() ? text(key) : json_text(value(key)), least, most);
}

bool Call::flag(const std::string& key) const {
  if (has(key) && !value(key).is_boolean()) {
    throw mistake(key, "it must be true or false");
  }
  return has(key) && value(key).get<bool>();
}

Buffer Call::bytes(const std::string& key, std::size_t least, std::size_t most) const {
  const auto data = from_hex(has(key) ? text(key) : "");
  if (!data) {
    throw mistake(key, "it must be pairs of hex digits, as in \"01 FF\"");
  }
  if (data->size() < least || data->size() > most) {
    throw mistake(
        key, fmt::format("it has {} bytes, but must have {} to {}", data->size(), least, most));
  }
  return *data;
}

void Call::answer(const Json& value, unsigned status) const {
  respond({status, json_text(value) + "\n", "application/json"});
}

void Call::respond(io::HttpResponse response) const {
  state_->call.promise.keep({std::move(response)});
}

void Call::refuse(unsigned status, const std::string& words) const {
  io::HttpResponse response{status, json_text({{"error", words}}) + "\n", "application/json"};
  if (status == 401) {
    response.headers["www-authenticate"] = "Bearer";
  }
  respond(std::move(response));
}

void Call::record(const std::string& words) const {
  // A log of its own has a whole allowance, so no change goes unrecorded.
  io::Log("api").info("{} at {} {}", user(), peer().text(), words);
}

void Call::read_body(const std::vector<std::string_view>& keys) const {
  if (request().body.empty()) {
    return;
  }
  int parts = 0;
  const auto keep_to_limits = [&parts](int depth, Json::parse_event_t, Json&) {
    if (++parts > max_json_parts) {
      throw Refusal(400, fmt::format("the body has more than {} keys and values", max_json_parts));
    }
    if (depth > max_nesting) {
      throw Refusal(400, fmt::format("the body is nested more than {} deep", max_nesting));
    }
    return true;
  };
  // The parser's own words would quote the body, which may hold a password.
  state_->body = Json::parse(request().body, keep_to_limits, false);
  if (!state_->body.is_object()) {
    throw Refusal(400, "the body must be one JSON object");
  }
  for (const auto& entry : state_->body.items()) {
    if (std::ranges::find(keys, entry.key()) == keys.end()) {
      throw Refusal(400, fmt::format("unknown key {}; {}", config::quoted_text(entry.key()),
                                     config::suggest(entry.key(), keys)));
    }
  }
}

}  // namespace fieldmux::app
