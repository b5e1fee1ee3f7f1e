#include "config/state/source.hpp"

#include <fmt/core.h>

#include "config/load.hpp"

namespace fieldmux::config {
namespace {

constexpr std::string_view state_file_name = "state.yaml";

/// Null when `map` is null, is no map, or lacks the key.
Yaml find_key(const Yaml& map, std::string_view key) {
  const std::size_t count = map && map->kind == YamlNode::Kind::map ? map->children.size() : 0;
  for (std::size_t index = 0; index + 1 < count; index += 2) {
    if (map->children[index]->text == key) {
      return map->children[index + 1];
    }
  }
  return nullptr;
}

Yaml find_section(const Yaml& tree, const SectionName& name) {
  return find_key(find_key(tree, name.first), name.second);
}

Yaml with_key(const Yaml& map, const std::string& key, const Yaml& value) {
  auto copy = std::make_shared<YamlNode>(*map);
  for (std::size_t index = 0; index + 1 < copy->children.size(); index += 2) {
    if (copy->children[index]->text == key) {
      copy->children[index + 1] = value;
      return copy;
    }
  }
  copy->kind = YamlNode::Kind::map;
  copy->children.push_back(
      std::make_shared<YamlNode>(YamlNode{YamlNode::Kind::scalar, value->position, key}));
  copy->children.push_back(value);
  return copy;
}

}  // namespace

tl::expected<Source, Problems> Source::open(std::string_view text, std::filesystem::path folder) {
  auto tree = parse_yaml(text, false);
  if (!tree) {
    return tl::unexpected(Problems{tree.error()});
  }
  Source source;
  source.tree_ = std::move(*tree);
  source.folder_ = std::move(folder);
  if (const Yaml state_dir = find_key(source.tree_, "state_dir");
      state_dir && !state_dir->text.empty()) {
    source.state_file_ = (source.folder_ / state_dir->text / state_file_name).lexically_normal();
  }
  return source.read_state().map([&] { return source; }).map_error([&](Problems problems) {
    problems[0].file = source.state_file_;
    return problems;
  });
}

tl::expected<void, Problems> Source::read_state() {
  if (std::error_code error; std::filesystem::symlink_status(state_file_, error).type() ==
                             std::filesystem::file_type::not_found) {
    return {};
  }
  const auto text = read_file(state_file_);
  if (!text) {
    return tl::unexpected(Problems{{{}, text.error()}});
  }
  return parse_state(*text).map([this](const SavedSections& sections) {
    for (const auto& section : sections) {
      const Yaml written = find_section(tree_, section.first);
      if (written && digest(*written) == section.second.replaces) {
        saved_.insert(section);
      } else {
        outdated_.push_back(section.first);
      }
    }
  });
}

Yaml Source::merged() const {
  Yaml tree = tree_;
  for (const auto& saved : saved_) {
    const SectionName& name = saved.first;
    Yaml section = find_section(tree, name);
    for (const auto& key : saved.second.keys) {
      section = with_key(section, key.first, key.second);
    }
    tree = with_key(tree, name.first, with_key(find_key(tree, name.first), name.second, section));
  }
  return tree;
}

tl::expected<Source, std::string> Source::with(const std::vector<Change>& changes) const {
  Source changed = *this;
  for (const Change& change : changes) {
    const Yaml written = find_section(tree_, {change.group, change.name});
    const auto value = parse_yaml(change.value, true);
    if (!written || !value) {
      return tl::unexpected(written ? value.error().words : "the file has no " + change.name);
    }
    SavedSection& saved = changed.saved_[{change.group, change.name}];
    saved.replaces = digest(*written);
    saved.keys[change.key] = *value;
  }
  return changed;
}

tl::expected<Source, std::string> Source::save() const {
  if (state_file_.empty()) {
    return tl::unexpected(std::string("the configuration has no state_dir"));
  }
  const std::string text = format_state(saved_);
  if (const auto read_back = parse_state(text); !read_back) {
    return tl::unexpected("the settings would not load again: " + read_back.error()[0].words);
  }
  return back_up().and_then([&] { return write_atomically(state_file_, text); }).map([this] {
    Source source = *this;
    source.outdated_.clear();
    return source;
  });
}

tl::expected<void, std::string> Source::back_up() const {
  if (outdated_.empty()) {
    return {};
  }
  return read_file(state_file_).and_then([this](const std::string& text) {
    std::filesystem::path backup;
    std::error_code error;
    int number = 0;
    do {
      backup = state_file_.parent_path() / fmt::format("state.backup-{}.yaml", ++number);
    } while (std::filesystem::exists(backup, error) && read_file(backup).value_or("") != text);
    return write_atomically(backup, text);
  });
}

}  // namespace fieldmux::config
