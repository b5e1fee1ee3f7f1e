// HTTP/1.1 requests and responses as bytes. Beast does the work.
#pragma once

#include <memory>
#include <string>
#include <tl/expected.hpp>

#include "protocols/core/bytes.hpp"

namespace fieldmux::io {

struct HttpRequest {
  std::string method;
  /// Without the query.
  std::string path;
  bool keep_alive = false;
};

struct HttpResponse {
  unsigned status = 200;
  std::string body;
  std::string content_type = "text/plain; charset=utf-8";
};

/// The most that a request's header and body may take together.
inline constexpr std::size_t max_http_request_bytes = 8192;

enum class HttpError { incomplete, malformed, too_large };

/// Takes the first request off the front of `input`.
tl::expected<HttpRequest, HttpError> take_http_request(Buffer& input);

std::string serialise(const HttpResponse& response, const HttpRequest& request);

}  // namespace fieldmux::io
