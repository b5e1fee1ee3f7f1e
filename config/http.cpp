#include "config/http.hpp"

#include <fmt/core.h>

#include <sstream>

#include "config/load.hpp"
#include "config/scope.hpp"
#include "protocols/core/text_encoding.hpp"

namespace fieldmux::config {
namespace {

constexpr std::size_t token_hash_digits = 64;

Parsed<std::string> parse_host_name(std::string_view text) {
  std::string name = lower_case(text);
  if (name.empty() ||
      name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789.-_") != std::string::npos) {
    return tl::unexpected(quoted_text(text) + " is not a host name; leave out the scheme and port");
  }
  return name;
}

Credentials read_credentials(const Value& value, Scope& scope) {
  const std::filesystem::path file = scope.path(value);
  if (file.empty()) {
    return {};
  }
  const auto text = read_file(file);
  if (!text) {
    std::error_code ignored;
    value.complain(std::filesystem::exists(file, ignored)
                       ? fmt::format("{}: {}", file.string(), text.error())
                       : fmt::format("{}; make it with `fieldmux add-user {} NAME`", text.error(),
                                     file.string()));
    return {};
  }
  const auto credentials = parse_credentials(*text);
  if (!credentials) {
    value.complain(fmt::format("line {} of {}: {}", credentials.error().position.line,
                               file.string(), credentials.error().words));
  }
  return credentials.value_or(Credentials{});
}

std::optional<std::string> add_credential(const std::string& line, Credentials& credentials) {
  std::string kind;
  std::string name;
  std::string hash;
  std::string more;
  std::istringstream(line) >> kind >> name >> hash >> more;
  if (kind.empty() || kind.starts_with('#')) {
    return std::nullopt;
  }
  if ((kind != "user" && kind != "token") || !is_name(name) || !more.empty()) {
    return "it is not `user NAME HASH` or `token NAME HASH`";
  }
  if (kind == "user" ? !hash.starts_with("$argon2id$") : hash.size() != token_hash_digits) {
    return fmt::format("it holds no hash; let `fieldmux add-{}` write the line", kind);
  }
  if (!(kind == "user" ? credentials.users : credentials.tokens).emplace(name, hash).second) {
    return "an earlier line has the same name";
  }
  return std::nullopt;
}

}  // namespace

tl::expected<Credentials, Problem> parse_credentials(std::string_view text) {
  if (text.size() > max_file_bytes) {
    return tl::unexpected(Problem{{}, fmt::format("the file is over {} bytes", max_file_bytes)});
  }
  const auto decoded = decode_text(text);
  if (!decoded) {
    return tl::unexpected(Problem{{decoded.error().line}, "it is not text"});
  }
  Credentials credentials;
  std::istringstream lines(*decoded);
  int number = 1;
  for (std::string line; std::getline(lines, line); ++number) {
    if (const auto mistake = add_credential(line, credentials)) {
      return tl::unexpected(Problem{{number}, *mistake});
    }
  }
  return credentials;
}

std::string format_credentials(const Credentials& credentials) {
  std::string text;
  for (const auto& [name, hash] : credentials.users) {
    text += fmt::format("user {} {}\n", name, hash);
  }
  for (const auto& [name, hash] : credentials.tokens) {
    text += fmt::format("token {} {}\n", name, hash);
  }
  return text;
}

Http read_http(const Value& value, Scope& scope) {
  Section section = value.section();
  Http http{.listener = scope.listener(
                section, section["listen"],
                {.address = {"127.0.0.1", 9480}, .max_connections = 64, .idle_timeout = 2min})};
  for (const Value& item : section["hosts"].items()) {
    http.hosts.push_back(item.parse(parse_host_name).value_or(""));
  }
  const Value credentials = section["credentials"];
  http.credentials = read_credentials(credentials, scope);
  const Value login_to_read = section["login_to_read"];
  assign(http.login_to_read, login_to_read.boolean());
  if (http.login_to_read && !credentials) {
    login_to_read.complain("nobody could log in; add `credentials: FILE`");
  }
  if (const Value tls = section["tls"]) {
    Section files = tls.section();
    http.tls = {scope.path(files.required("certificate")), scope.path(files.required("key"))};
  }
  return http;
}

}  // namespace fieldmux::config
