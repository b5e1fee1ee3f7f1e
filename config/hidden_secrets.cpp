#include "config/hidden_secrets.hpp"

#include <algorithm>
#include <functional>

namespace fieldmux::config {
namespace {

constexpr std::string_view secret_key = "web_password";
constexpr auto none = std::string_view::npos;

/// Of the scalar that the text starts with. It works on the text, so that it also serves a file
/// that is not YAML yet.
std::size_t scalar_length(std::string_view text, bool in_flow) {
  if (text.starts_with('"') || text.starts_with('\'')) {
    const char quote = text[0];
    std::size_t at = 1;
    while (at < text.size() && (text[at] != quote || text.substr(at).starts_with("''"))) {
      at += text[at] == (quote == '"' ? '\\' : '\'') ? 2 : 1;
    }
    return std::min(at + 1, text.size());
  }
  text = text.substr(0, std::min(text.find_first_of(in_flow ? ",}\r\n" : "\r\n"), text.find(" #")));
  return text.find_last_not_of(' ') + 1;
}

std::string replace_secrets(std::string_view text,
                            const std::function<std::string(const std::string&)>& replace) {
  std::string out;
  for (std::size_t key = 0; (key = text.find(secret_key)) != none;) {
    const std::size_t value =
        std::min(text.find_first_not_of(" \t\r\n", text.find(':', key) + 1), text.size());
    const std::size_t after_key = key + secret_key.size();
    if (text.find_first_not_of(" \"'", after_key) != text.find(':', key) || value < after_key) {
      out += text.substr(0, after_key);
      text.remove_prefix(after_key);
      continue;
    }
    out += text.substr(0, value);
    const bool in_flow = std::ranges::count(out, '{') > std::ranges::count(out, '}');
    const std::size_t length = scalar_length(text.substr(value), in_flow);
    out += replace(std::string(text.substr(value, length)));
    text.remove_prefix(value + length);
  }
  return out + std::string(text);
}

std::string placeholder(std::size_t number) { return "(hidden " + std::to_string(number) + ")"; }

}  // namespace

std::string hide_secrets(std::string_view text) {
  std::size_t count = 0;
  return replace_secrets(text, [&](const std::string&) { return placeholder(++count); });
}

std::string restore_secrets(std::string_view edited, std::string_view original) {
  std::string text(edited);
  std::size_t count = 0;
  replace_secrets(original, [&](const std::string& secret) {
    const std::string hidden = placeholder(++count);
    for (std::size_t at = 0; (at = text.find(hidden, at)) != none; at += secret.size()) {
      text.replace(at, hidden.size(), secret);
    }
    return hidden;
  });
  return text;
}

}  // namespace fieldmux::config
