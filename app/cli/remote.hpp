// A running gateway's API, as a command sees it. Calls block, each for at most the timeout.
#pragma once

#include <nlohmann/json.hpp>

#include "app/cli/options.hpp"
#include "app/commands.hpp"
#include "io/http.hpp"
#include "io/tls.hpp"
#include "protocols/core/address.hpp"
#include "protocols/core/time.hpp"

namespace fieldmux::app::cli {

using Json = nlohmann::ordered_json;

/// Ends a command.
struct Failure : std::runtime_error {
  Failure(int given_code, const std::string& words, Json given_problems = Json::array())
      : std::runtime_error(words), code(given_code), problems(std::move(given_problems)) {}

  int code;
  /// A configuration's mistakes, as the API gives them.
  Json problems;
};

inline Duration duration_of(double seconds) {
  return std::chrono::duration_cast<Duration>(std::chrono::duration<double>(seconds));
}

/// A file that the command line names.
std::string file_text(const std::string& file);

class Remote {
 public:
  explicit Remote(const Options& options);
  Remote(const Remote&) = delete;
  Remote& operator=(const Remote&) = delete;
  /// Ends the session that `--user` began.
  ~Remote();

  void log_in(const Options& options);

  // `path` follows /api/v1. Anything but 200 throws a `Failure`.
  Json get(const std::string& path, io::HttpFields query = {});
  Json send(const char* method, const std::string& path, const Json& body = Json::object());
  io::HttpResponse download(const std::string& path, io::HttpFields query);

  /// Any path, and any status.
  io::HttpResponse exchange(io::HttpRequest request);
  /// One JSON object from the gateway.
  Json parse(const std::string& body) const;

 private:
  io::HttpResponse call(io::HttpRequest request);

  std::string url_;
  HostPort server_;
  Duration timeout_;
  io::TlsContext tls_;
  std::string token_;
  bool has_session_ = false;
};

}  // namespace fieldmux::app::cli
