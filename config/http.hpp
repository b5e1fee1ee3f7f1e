// The `http` section: metrics, the API and the console, and who may use them.
#pragma once

#include <filesystem>
#include <map>
#include <tl/expected.hpp>

#include "config/listener.hpp"
#include "config/problem.hpp"

namespace fieldmux::config {

class Scope;
class Value;

/// They have a file of their own, so that the configuration holds no secret and can be shown whole.
/// Each line is `user NAME HASH` or `token NAME HASH`.
struct Credentials {
  /// The hashes, by name.
  std::map<std::string, std::string> users;
  std::map<std::string, std::string> tokens;
};

/// A problem never quotes the file.
tl::expected<Credentials, Problem> parse_credentials(std::string_view text);
std::string format_credentials(const Credentials& credentials);

struct Http {
  struct Tls {
    std::filesystem::path certificate;
    std::filesystem::path key;
  };

  Listener listener;
  /// In lower case: the names that a Host header may have, besides addresses and `localhost`.
  std::vector<std::string> hosts;
  Credentials credentials;
  bool login_to_read = false;
  std::optional<Tls> tls;
};

Http read_http(const Value& value, Scope& scope);

}  // namespace fieldmux::config
