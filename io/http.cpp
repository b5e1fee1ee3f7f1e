#include "io/http.hpp"

#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>
#include <boost/beast/http/write.hpp>
#include <sstream>

namespace fieldmux::io {

namespace http = boost::beast::http;

tl::expected<HttpRequest, HttpError> take_http_request(Buffer& input) {
  http::request_parser<http::string_body> parser;
  parser.eager(true);
  parser.body_limit(max_http_request_bytes);
  boost::beast::error_code error;
  const std::size_t used = parser.put(boost::asio::buffer(input), error);
  if (error == http::error::header_limit || error == http::error::body_limit) {
    return tl::unexpected(HttpError::too_large);
  }
  if (error && error != http::error::need_more) {
    return tl::unexpected(HttpError::malformed);
  }
  if (!parser.is_done()) {
    return tl::unexpected(input.size() > max_http_request_bytes ? HttpError::too_large
                                                                : HttpError::incomplete);
  }
  input.erase(input.begin(), input.begin() + static_cast<std::ptrdiff_t>(used));
  const std::string target(parser.get().target());
  return HttpRequest{std::string(parser.get().method_string()), target.substr(0, target.find('?')),
                     parser.keep_alive()};
}

std::string serialise(const HttpResponse& response, const HttpRequest& request) {
  http::response_header<> header;
  header.result(response.status);
  header.set(http::field::content_type, response.content_type);
  header.set(http::field::content_length, std::to_string(response.body.size()));
  header.set(http::field::connection, request.keep_alive ? "keep-alive" : "close");
  header.set("X-Content-Type-Options", "nosniff");
  std::ostringstream out;
  out << header;
  return request.method == "HEAD" ? out.str() : out.str() + response.body;
}

}  // namespace fieldmux::io
