#include "io/http.hpp"

#include <fmt/core.h>

#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>
#include <boost/beast/http/write.hpp>
#include <charconv>
#include <sstream>

namespace fieldmux::io {

namespace http = boost::beast::http;

namespace {

HttpFields fields_of(const http::fields& given) {
  HttpFields fields;
  for (const auto& field : given) {
    std::string name(field.name_string());
    std::ranges::transform(name, name.begin(),
                           [](unsigned char letter) { return std::tolower(letter); });
    // A repeated field is one list, so a second Host or Origin cannot hide behind the first.
    std::string& value = fields[name];
    value += (value.empty() ? "" : ", ") + std::string(field.value());
  }
  return fields;
}

HttpFields parse_query(std::string text) {
  std::ranges::replace(text, '+', ' ');
  HttpFields query;
  std::istringstream pairs(text);
  for (std::string pair; std::getline(pairs, pair, '&');) {
    const std::size_t equals = std::min(pair.find('='), pair.size());
    query[percent_decode(pair.substr(0, equals))] =
        percent_decode(pair.substr(std::min(equals + 1, pair.size())));
  }
  return query;
}

template <class Header>
std::string with_fields(Header header, const HttpFields& fields, std::size_t body_bytes,
                        bool keep_alive) {
  for (const auto& [name, value] : fields) {
    header.set(name, value);
  }
  header.set(http::field::content_length, std::to_string(body_bytes));
  header.set(http::field::connection, keep_alive ? "keep-alive" : "close");
  std::ostringstream out;
  out << header;
  return out.str();
}

}  // namespace

std::string_view HttpRequest::header(std::string_view name) const {
  const auto found = headers.find(name);
  return found == headers.end() ? std::string_view() : found->second;
}

struct HttpReader::Parser : http::request_parser<http::string_body> {
  Parser() {
    header_limit(max_http_header_bytes);
    body_limit(max_http_body_bytes);
  }
};

HttpReader::HttpReader() : parser_(std::make_unique<Parser>()) {}

HttpReader::~HttpReader() = default;

bool HttpReader::has_begun() const { return !input_.empty() || parser_->got_some(); }

tl::expected<HttpRequest, HttpError> HttpReader::next() {
  boost::beast::error_code error;
  while (!error && !input_.empty() && !parser_->is_done()) {
    const std::size_t used = parser_->put(boost::asio::buffer(input_), error);
    input_.erase(input_.begin(), input_.begin() + static_cast<std::ptrdiff_t>(used));
  }
  if (error == http::error::body_limit) {
    return tl::unexpected(HttpError::body_too_large);
  }
  // Beast sets no limit on a chunk's header, which it leaves in the input until it is whole.
  if (error == http::error::header_limit ||
      (error == http::error::need_more && input_.size() > max_http_header_bytes)) {
    return tl::unexpected(HttpError::header_too_large);
  }
  if (!parser_->is_done()) {
    return tl::unexpected(error && error != http::error::need_more ? HttpError::malformed
                                                                   : HttpError::incomplete);
  }
  auto message = std::exchange(parser_, std::make_unique<Parser>())->release();
  const std::string target(message.target());
  const std::size_t mark = std::min(target.find('?'), target.size());
  return HttpRequest{std::string(message.method_string()),
                     target.substr(0, mark),
                     parse_query(target.substr(std::min(mark + 1, target.size()))),
                     fields_of(message),
                     std::move(message.body()),
                     message.keep_alive()};
}

std::string serialise(const HttpResponse& response, const HttpRequest& request) {
  http::response_header<> header;
  header.result(response.status);
  header.set(http::field::content_type, response.content_type);
  header.set(http::field::cache_control, "no-store");
  header.set("X-Content-Type-Options", "nosniff");
  const std::string head =
      with_fields(std::move(header), response.headers, response.body.size(), request.keep_alive);
  return request.method == "HEAD" ? head : head + response.body;
}

std::string serialise(const HttpRequest& request) {
  std::string target = request.path;
  char separator = '?';
  for (const auto& [name, value] : request.query) {
    target += fmt::format("{}{}={}", std::exchange(separator, '&'), name, percent_encode(value));
  }
  http::request_header<> header;
  header.method_string(request.method);
  header.target(target);
  return with_fields(std::move(header), request.headers, request.body.size(), false) + request.body;
}

std::optional<HttpResponse> parse_http_response(std::string_view text) {
  http::response_parser<http::string_body> parser;
  parser.eager(true);
  parser.body_limit(text.size());
  boost::beast::error_code error;
  parser.put(boost::asio::buffer(text), error);
  if (!error && !parser.is_done()) {
    parser.put_eof(error);
  }
  if (error) {
    return std::nullopt;
  }
  auto message = parser.release();
  return HttpResponse{message.result_int(), std::move(message.body()),
                      std::string(message[http::field::content_type]), fields_of(message)};
}

std::string percent_decode(std::string_view text) {
  std::string out;
  while (!text.empty()) {
    std::uint8_t code = 0;
    const bool is_escape =
        text.size() >= 3 && text[0] == '%' &&
        std::from_chars(text.begin() + 1, text.begin() + 3, code, 16).ptr == text.begin() + 3;
    out += is_escape ? static_cast<char>(code) : text[0];
    text.remove_prefix(is_escape ? 3 : 1);
  }
  return out;
}

std::string percent_encode(std::string_view text) {
  std::string out;
  for (const char character : text) {
    const auto code = static_cast<unsigned char>(character);
    const bool is_plain = std::isalnum(code) != 0 || code == '-' || code == '_' || code == '.';
    out += is_plain ? std::string(1, character) : fmt::format("%{:02X}", code);
  }
  return out;
}

}  // namespace fieldmux::io
