// A YAML document as a plain tree that remembers where each part was written.
#pragma once

#include <memory>
#include <string_view>
#include <tl/expected.hpp>

#include "config/problem.hpp"

namespace fieldmux::config {

inline constexpr std::size_t max_file_bytes = std::size_t{1} << 20;
inline constexpr std::size_t max_nesting = 32;
/// With every alias expanded.
inline constexpr std::size_t max_nodes = 250'000;

struct YamlNode {
  enum class Kind { null, scalar, list, map };

  Kind kind = Kind::null;
  Position position;
  std::string text;
  /// A list's items, or a map's keys and values in turn. Repeated keys are kept.
  std::vector<std::shared_ptr<const YamlNode>> children;
};

using Yaml = std::shared_ptr<const YamlNode>;

/// Null when `map` is no map, or lacks the key.
Yaml find_key(const YamlNode& map, std::string_view key);
/// A copy of `map` in which the key has that value.
Yaml with_key(const Yaml& map, const std::string& key, const Yaml& value);

tl::expected<std::shared_ptr<const YamlNode>, Problem> parse_yaml(std::string_view text,
                                                                  bool is_saved_state);

}  // namespace fieldmux::config
