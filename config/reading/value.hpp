// Typed reading of a YAML tree. A getter gives nothing when the key was left out or is wrong; a
// wrong one is also added to the problems, so that one pass finds every mistake.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <limits>
#include <optional>
#include <span>

#include "config/reading/scalars.hpp"
#include "config/reading/yaml.hpp"
#include "protocols/core/address.hpp"

namespace fieldmux::config {

class Section;

/// "7", or "2-9" with both ends included.
struct Span {
  std::uint16_t first = 0;
  std::uint16_t last = 0;
};

class Value {
 public:
  /// `node` is null for a key that was left out. `name` starts each problem.
  Value(const YamlNode* node, std::string name, Position position, Problems& problems)
      : node_(node), name_(std::move(name)), position_(position), problems_(&problems) {}

  /// Whether the key was given.
  explicit operator bool() const { return node_ != nullptr; }
  const YamlNode* node() const { return node_; }
  bool is_list() const { return is(YamlNode::Kind::list); }
  bool is_map() const { return is(YamlNode::Kind::map); }
  bool is_word(std::string_view word) const {
    return is(YamlNode::Kind::scalar) && node_->text == word;
  }
  Position position() const { return position_; }

  void complain(const std::string& words) const;

  std::optional<std::string> text() const;
  /// Letters, digits, '_', '-' and '.', at most 64 of them.
  std::optional<std::string> name() const;
  std::optional<bool> boolean() const;
  std::optional<Duration> duration(Duration min, Duration max) const;
  /// The word `never` gives zero.
  std::optional<Duration> duration_or_never(Duration min, Duration max) const;
  std::optional<std::uint32_t> rate(std::uint32_t min, std::uint32_t max) const;
  std::optional<Span> span(std::uint16_t max) const;
  std::optional<HostPort> host_port() const;

  template <class Integer>
  std::optional<Integer> integer(std::int64_t min = std::numeric_limits<Integer>::min(),
                                 std::int64_t max = std::numeric_limits<Integer>::max()) const {
    const auto value = within(parse(parse_integer), min, max);
    return value ? std::optional(static_cast<Integer>(*value)) : std::nullopt;
  }

  /// The place of the word among `words`.
  std::optional<std::size_t> index_in(std::span<const std::string_view> words) const;

  /// `words` name the enumerators in order.
  template <class Enum>
  std::optional<Enum> choice(std::initializer_list<std::string_view> words) const {
    const auto index = index_in(words);
    return index ? std::optional(static_cast<Enum>(*index)) : std::nullopt;
  }

  template <class Result>
  std::optional<Result> parse(Parsed<Result> (*parser)(std::string_view)) const {
    const auto written = text();
    if (!written) {
      return std::nullopt;
    }
    auto result = parser(*written);
    if (!result) {
      complain(result.error());
      return std::nullopt;
    }
    return std::move(*result);
  }

  std::vector<Value> items() const;
  /// The keys and values of a map whose keys the user chooses. A repeated key is left out.
  std::vector<std::pair<Value, Value>> entries() const;
  /// A map with known keys.
  Section section() const;

 private:
  friend class Section;

  bool is(YamlNode::Kind kind) const { return node_ != nullptr && node_->kind == kind; }
  bool expect(YamlNode::Kind kind) const;
  std::optional<std::int64_t> within(std::optional<std::int64_t> value, std::int64_t min,
                                     std::int64_t max) const;

  const YamlNode* node_;
  std::string name_;
  Position position_;
  Problems* problems_;
};

/// When it is destroyed, each key that nobody asked for is reported as unknown.
class Section {
 public:
  explicit Section(const Value& value) : value_(value), entries_(value.entries()) {}
  Section(const Section&) = delete;
  Section& operator=(const Section&) = delete;
  ~Section();

  /// `key` must outlive the section.
  Value operator[](std::string_view key);
  Value required(std::string_view key);

  const Value& value() const { return value_; }
  /// For a section whose kind is unknown, where every other key would be a false alarm.
  void ignore_other_keys() { entries_.clear(); }

 private:
  Value value_;
  std::vector<std::pair<Value, Value>> entries_;
  std::vector<std::string_view> known_;
};

/// Leaves the default in `setting` when there is no value.
template <class Setting, class Given>
void assign(Setting& setting, const std::optional<Given>& given) {
  if (given) {
    setting = *given;
  }
}

}  // namespace fieldmux::config
