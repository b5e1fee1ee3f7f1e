#include "config/hidden_secrets.hpp"

#include <algorithm>
#include <functional>
#include <map>

namespace fieldmux::config {
namespace {

// This works on the text, so that it also serves a file that is not YAML yet. In doubt it hides
// too much.

constexpr std::string_view secret_key = "web_password";
constexpr std::string_view blanks = " \t\r\n";
constexpr auto none = std::string_view::npos;

std::size_t skip(std::string_view text, std::string_view characters, std::size_t from) {
  return std::min(text.find_first_not_of(characters, from), text.size());
}

std::string_view trimmed(std::string_view text) {
  return text.substr(0, text.find_last_not_of(blanks) + 1);
}

std::string_view last_line(std::string_view text) { return text.substr(text.rfind('\n') + 1); }

/// Whether a key that follows this text stands between braces.
bool ends_in_flow(std::string_view text) {
  for (;;) {
    const std::string_view line = last_line(text);
    const std::string_view words = line.substr(0, line.find('#'));
    if (const std::size_t last = words.find_last_not_of(" \t\r\"'"); last != none) {
      return words[last] == '{' || words[last] == ',';
    }
    if (line.size() == text.size()) {
      return false;
    }
    text.remove_suffix(line.size() + 1);
  }
}

std::size_t quoted_length(std::string_view text) {
  const char quote = text[0];
  std::size_t at = 1;
  while (at < text.size() && (text[at] != quote || text.substr(at).starts_with("''"))) {
    at += text[at] == (quote == '"' ? '\\' : '\'') ? 2 : 1;
  }
  return std::min(at + 1, text.size());
}

/// The rest of the first line, and the lines after it that are indented further than the key.
std::string_view lines_of_value(std::string_view text, std::size_t key_column) {
  std::size_t end = text.find('\n');
  while (end != none) {
    const std::size_t next = skip(text, blanks, end);
    const std::size_t column = last_line(text.substr(0, next)).size();
    if (next == text.size() || column <= key_column) {
      break;
    }
    end = text.find('\n', next);
  }
  return text.substr(0, end);
}

/// `text` starts with the value.
std::size_t value_length(std::string_view text, std::string_view before_key) {
  if (text.starts_with(hidden_mark)) {
    return std::min(text.find(')'), text.size() - 1) + 1;
  }
  if (text.starts_with('"') || text.starts_with('\'')) {
    return quoted_length(text);
  }
  // A comment, a tag, an anchor or a block's header has the value behind it.
  const bool is_plain = skip(text, "#!&|>", 0) == 0;
  if (ends_in_flow(before_key)) {
    return trimmed(text.substr(0, text.find_first_of(is_plain ? ",}" : "}"))).size();
  }
  text = lines_of_value(text, last_line(before_key).size());
  return trimmed(is_plain ? text.substr(0, text.find(" #")) : text).size();
}

std::string replace_secrets(std::string_view text,
                            const std::function<std::string(const std::string&)>& replace) {
  std::string out;
  for (std::size_t key = 0; (key = text.find(secret_key)) != none;) {
    const std::size_t colon = skip(text, " \t\"'", key + secret_key.size());
    const bool is_key = text.substr(colon).starts_with(':');
    const std::size_t value = is_key ? skip(text, blanks, colon + 1) : colon;
    out += text.substr(0, value);
    const std::size_t length = is_key ? value_length(text.substr(value), text.substr(0, key)) : 0;
    out += is_key ? replace(std::string(text.substr(value, length))) : "";
    text.remove_prefix(value + length);
  }
  return out + std::string(text);
}

std::string placeholder(std::size_t number) {
  return std::string(hidden_mark) + std::to_string(number) + ")";
}

}  // namespace

std::string hide_secrets(std::string_view text) {
  std::size_t count = 0;
  return replace_secrets(text, [&](const std::string&) { return placeholder(++count); });
}

std::string restore_secrets(std::string_view edited, std::string_view original) {
  std::map<std::string, std::string> secrets;
  replace_secrets(original, [&](const std::string& secret) {
    secrets.emplace(placeholder(secrets.size() + 1), secret);
    return secret;
  });
  // Only where it is hidden again, or a message about another key would quote it.
  return replace_secrets(edited, [&](const std::string& value) {
    const auto secret = secrets.find(value);
    return secret == secrets.end() ? value : secret->second;
  });
}

}  // namespace fieldmux::config
