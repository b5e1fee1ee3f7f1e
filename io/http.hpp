// HTTP/1.1 requests and responses as bytes. Beast does the work.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <tl/expected.hpp>

#include "protocols/core/bytes.hpp"

namespace fieldmux::io {

/// By name, in lower case.
using HttpFields = std::map<std::string, std::string, std::less<>>;

struct HttpRequest {
  std::string method;
  /// Without the query, and still percent-encoded.
  std::string path;
  /// Decoded.
  HttpFields query;
  HttpFields headers;
  std::string body;
  bool keep_alive = false;

  /// Empty when there is none.
  std::string_view header(std::string_view name) const;
};

struct HttpResponse {
  unsigned status = 200;
  std::string body;
  std::string content_type = "text/plain; charset=utf-8";
  HttpFields headers;
};

inline constexpr std::size_t max_http_header_bytes = 8192;
inline constexpr std::size_t max_http_body_bytes = std::size_t{1} << 20;

enum class HttpError { incomplete, malformed, header_too_large, body_too_large };

/// Cuts one connection's bytes into requests.
class HttpReader {
 public:
  HttpReader();
  HttpReader(const HttpReader&) = delete;
  HttpReader& operator=(const HttpReader&) = delete;
  ~HttpReader();

  void add(Bytes data) { Writer(input_).bytes(data); }
  tl::expected<HttpRequest, HttpError> next();
  /// Whether part of a request has come.
  bool has_begun() const;

 private:
  struct Parser;

  Buffer input_;
  std::unique_ptr<Parser> parser_;
};

std::string serialise(const HttpResponse& response, const HttpRequest& request);

/// For a client. The connection is to be closed after the response.
std::string serialise(const HttpRequest& request);
/// For a client: all that the server sent. Nothing when it is not one whole response.
std::optional<HttpResponse> parse_http_response(std::string_view text);

/// A `%` that two hex digits do not follow stays as it is.
std::string percent_decode(std::string_view text);
std::string percent_encode(std::string_view text);

}  // namespace fieldmux::io
