#include "config/reading/value.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>

namespace fieldmux::config {
namespace {

using Kind = YamlNode::Kind;

constexpr std::size_t max_text_bytes = 1024;
constexpr std::size_t max_problems = 1000;

std::string_view words_for(Kind kind) {
  constexpr std::array words{"nothing", "a single value", "a list", "keys and values"};
  return words[static_cast<std::size_t>(kind)];
}

/// Between braces, YAML takes `scale: 0,1` for the value 0 and a key 1.
bool is_one_number(std::string_view before_comma, std::string_view after_comma) {
  return !before_comma.empty() &&
         before_comma.find_first_not_of("-0123456789") == std::string_view::npos &&
         after_comma.find_first_of("0123456789") == 0;
}

Parsed<std::string> parse_name(std::string_view text) {
  if (!is_name(text)) {
    return tl::unexpected(fmt::format("{} is not a name; use 1 to {} letters, digits, _, - and .",
                                      quoted_text(text), max_name_bytes));
  }
  return std::string(text);
}

Parsed<HostPort> parse_host_port(std::string_view text) {
  if (const auto address = HostPort::parse(text)) {
    return *address;
  }
  return tl::unexpected(quoted_text(text) + " is not HOST:PORT with a port from 1 to 65535");
}

}  // namespace

void Value::complain(const std::string& words) const {
  if (problems_->size() < max_problems) {
    problems_->push_back({position_, name_.empty() ? words : name_ + ": " + words});
  }
}

bool Value::expect(Kind kind) const {
  // A key with nothing after it is an empty list or map.
  if (node_ != nullptr && !is(kind) && !(is(Kind::null) && kind != Kind::scalar)) {
    complain(fmt::format("expected {}, but found {}", words_for(kind),
                         is(Kind::scalar) ? quoted_text(node_->text) : words_for(node_->kind)));
  }
  return is(kind);
}

std::optional<std::string> Value::text() const {
  if (!expect(Kind::scalar)) {
    return std::nullopt;
  }
  if (node_->text.size() > max_text_bytes || node_->text.find('\0') != std::string::npos) {
    complain(fmt::format("a value is at most {} bytes long, with no NUL", max_text_bytes));
    return std::nullopt;
  }
  return node_->text;
}

std::optional<std::string> Value::name() const { return parse(parse_name); }
std::optional<bool> Value::boolean() const { return parse(parse_boolean); }
std::optional<HostPort> Value::host_port() const { return parse(parse_host_port); }

std::optional<Duration> Value::duration(Duration min, Duration max) const {
  const auto value = parse(parse_duration);
  if (value && (*value < min || *value > max)) {
    complain(fmt::format("{} is out of range; it must be from {} to {}", node_->text,
                         duration_text(min), duration_text(max)));
    return std::nullopt;
  }
  return value;
}

std::optional<Duration> Value::duration_or_never(Duration min, Duration max) const {
  return is_word("never") ? Duration::zero() : duration(min, max);
}

std::optional<std::uint32_t> Value::rate(std::uint32_t min, std::uint32_t max) const {
  const auto value = within(parse(parse_rate), min, max);
  return value ? std::optional(static_cast<std::uint32_t>(*value)) : std::nullopt;
}

std::optional<Span> Value::span(std::uint16_t max) const {
  auto written = text();
  if (!written) {
    return std::nullopt;
  }
  std::erase(*written, ' ');
  const std::size_t dash = written->find('-');
  const auto first = parse_integer(written->substr(0, dash));
  const auto last = dash == std::string::npos ? first : parse_integer(written->substr(dash + 1));
  if (!first || !last || *first > *last || *last > max) {
    complain(fmt::format("{} is not a number from 0 to {}, or a range of them such as 2-9",
                         quoted_text(node_->text), max));
    return std::nullopt;
  }
  return Span{static_cast<std::uint16_t>(*first), static_cast<std::uint16_t>(*last)};
}

std::optional<std::int64_t> Value::within(std::optional<std::int64_t> value, std::int64_t min,
                                          std::int64_t max) const {
  if (value && (*value < min || *value > max)) {
    complain(fmt::format("{} is out of range; it must be from {} to {}", node_->text, min, max));
    return std::nullopt;
  }
  return value;
}

std::optional<std::size_t> Value::index_in(std::span<const std::string_view> words) const {
  const auto word = text();
  if (!word) {
    return std::nullopt;
  }
  if (const auto found = std::ranges::find(words, *word); found != words.end()) {
    return found - words.begin();
  }
  complain(fmt::format("there is no {}; {}", quoted_text(*word), suggest(*word, words)));
  return std::nullopt;
}

std::vector<Value> Value::items() const {
  std::vector<Value> items;
  if (expect(Kind::list)) {
    for (const auto& child : node_->children) {
      items.emplace_back(child.get(), name_, child->position, *problems_);
    }
  }
  return items;
}

std::vector<std::pair<Value, Value>> Value::entries() const {
  std::vector<std::pair<Value, Value>> entries;
  std::map<std::string, int> lines;
  const std::size_t count = expect(Kind::map) ? node_->children.size() : 0;
  for (std::size_t index = 0; index + 1 < count; index += 2) {
    const YamlNode& key_node = *node_->children[index];
    const YamlNode& node = *node_->children[index + 1];
    const Value key(&key_node, name_, key_node.position, *problems_);
    const auto word = key.text();
    if (!word) {
      continue;
    }
    if (const auto first = lines.emplace(*word, key.position_.line); !first.second) {
      key.complain(fmt::format("the key {} is repeated; it is also on line {}", quoted_text(*word),
                               first.first->second));
      continue;
    }
    const Position position = node.kind == Kind::scalar ? node.position : key.position_;
    entries.emplace_back(key, Value(&node, *word, position, *problems_));
  }
  return entries;
}

Section Value::section() const { return Section(*this); }

Section::~Section() {
  std::string_view value_before;
  for (const auto& entry : entries_) {
    const std::string& key = entry.first.node_->text;
    if (entry.second.is(Kind::null) && is_one_number(value_before, key)) {
      entry.first.complain(quoted_text(fmt::format("{},{}", value_before, key)) +
                           " has a comma; write decimals with a point, and thousands with nothing");
    } else if (std::ranges::find(known_, key) == known_.end()) {
      entry.first.complain("unknown key " + quoted_text(key) + "; " + suggest(key, known_));
    }
    value_before = entry.second.node_->text;
  }
}

Value Section::operator[](std::string_view key) {
  if (std::ranges::find(known_, key) == known_.end()) {
    known_.push_back(key);
  }
  for (const auto& entry : entries_) {
    if (entry.first.is_word(key)) {
      return entry.second;
    }
  }
  return {nullptr, std::string(key), value_.position_, *value_.problems_};
}

Value Section::required(std::string_view key) {
  Value found = (*this)[key];
  if (!found && (value_.is_map() || value_.is(Kind::null))) {
    value_.complain(fmt::format("the key '{}' is missing", key));
  }
  return found;
}

}  // namespace fieldmux::config
