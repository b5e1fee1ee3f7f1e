#include "config/hidden_secrets.hpp"

#include <algorithm>
#include <functional>
#include <map>
#include <set>

#include "config/reading/yaml_text.hpp"
#include "config/state/source.hpp"

namespace fieldmux::config {
namespace {

// This works on the text, so that it also serves a file that is not YAML yet. In doubt it hides
// too much.

constexpr std::string_view secret_key = "web_password";
constexpr std::string_view blanks = " \t\r\n";
constexpr std::string_view name_ends = " \t\r\n,[]{}";
constexpr auto none = std::string_view::npos;

using Replace = std::function<std::string(const std::string&)>;
using Names = std::set<std::string, std::less<>>;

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

std::string replace_at_keys(std::string_view text, const Replace& replace) {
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

/// The name behind the `*` or `&` at that place.
std::string_view name_after(std::string_view text, std::size_t mark) {
  return text.substr(mark + 1, text.find_first_of(name_ends, mark) - mark - 1);
}

Names aliases_of_secrets(std::string_view text) {
  Names names;
  replace_at_keys(text, [&](const std::string& value) {
    for (std::size_t at = 0; (at = value.find('*', at)) != none;) {
      const std::string_view name = name_after(value, at);
      names.emplace(name);
      at += 1 + name.size();
    }
    return value;
  });
  return names;
}

/// `text` ends before a value. This leaves out that value's key, or its dash.
std::string_view without_key(std::string_view text) {
  text = trimmed(text);
  return text.substr(0, text.ends_with(':') || text.ends_with('-')
                            ? text.find_last_of(name_ends) + 1
                            : text.size());
}

/// A secret that is given as an alias stands at its anchor, under any key.
std::string replace_at_anchors(std::string_view text, const Names& names, const Replace& replace) {
  std::string out;
  for (std::size_t at = 0; !names.empty() && (at = text.find('&', at)) != none;) {
    const std::string_view name = name_after(text, at);
    const std::size_t value = skip(text, blanks, at + 1 + name.size());
    if (!names.contains(name) || value == at + 1 + name.size()) {
      at = value;
      continue;
    }
    const std::size_t length = value_length(text.substr(value), without_key(text.substr(0, at)));
    out += text.substr(0, value);
    out += replace(std::string(text.substr(value, length)));
    text.remove_prefix(value + length);
    at = 0;
  }
  return out + std::string(text);
}

/// One way of finding secrets, and what it has hidden, by placeholder.
struct Hidden {
  Replace hider(std::size_t& count) {
    return [this, &count](const std::string& secret) {
      const std::string placeholder = std::string(hidden_mark) + std::to_string(++count) + ")";
      return secrets.emplace(placeholder, secret).first->first;
    };
  }

  Replace restorer() const {
    return [this](const std::string& value) {
      const auto secret = secrets.find(value);
      return secret == secrets.end() ? value : secret->second;
    };
  }

  std::map<std::string, std::string> secrets;
};

std::string hide(std::string_view text, Hidden& at_anchors, Hidden& at_keys) {
  std::size_t count = 0;
  const std::string without_keys = replace_at_keys(text, at_keys.hider(count));
  return replace_at_anchors(without_keys, aliases_of_secrets(text), at_anchors.hider(count));
}

void find_secret_nodes(const YamlNode& node, std::set<const YamlNode*>& found) {
  if (const Yaml secret = find_key(node, secret_key)) {
    found.insert(secret.get());
  }
  for (const Yaml& child : node.children) {
    find_secret_nodes(*child, found);
  }
}

/// An alias and its anchor are one node.
Yaml without_nodes(const Yaml& node, const std::set<const YamlNode*>& secrets) {
  auto copy = std::make_shared<YamlNode>(*node);
  if (secrets.contains(node.get())) {
    copy->text = std::string(hidden_mark) + "secret)";
  }
  for (Yaml& child : copy->children) {
    child = without_nodes(child, secrets);
  }
  return copy;
}

}  // namespace

std::string hide_secrets(std::string_view text) {
  Hidden at_anchors;
  Hidden at_keys;
  return hide(text, at_anchors, at_keys);
}

std::string merged_without_secrets(const Source& source) {
  const Yaml merged = source.merged();
  std::set<const YamlNode*> secrets;
  find_secret_nodes(*merged, secrets);
  find_secret_nodes(*source.without_saved().merged(), secrets);
  return hide_secrets(document_text(*without_nodes(merged, secrets)));
}

std::string restore_secrets(std::string_view edited, std::string_view original) {
  Hidden at_anchors;
  Hidden at_keys;
  hide(original, at_anchors, at_keys);
  // Only where it is hidden again, or a message about another key would quote it.
  return replace_at_keys(
      replace_at_anchors(edited, aliases_of_secrets(original), at_anchors.restorer()),
      at_keys.restorer());
}

}  // namespace fieldmux::config
