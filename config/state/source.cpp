#include "config/state/source.hpp"

#include <fmt/core.h>

#include "config/load.hpp"

namespace fieldmux::config {
namespace {

constexpr std::string_view state_file_name = "state.yaml";

bool is_there(const std::filesystem::path& file) {
  std::error_code error;
  return std::filesystem::exists(std::filesystem::symlink_status(file, error));
}

Yaml find_section(const Yaml& tree, const SectionName& name) {
  const Yaml group = find_key(*tree, name.first);
  return group ? find_key(*group, name.second) : nullptr;
}

}  // namespace

tl::expected<Source, Problems> Source::open(std::string_view text, std::filesystem::path folder,
                                            std::filesystem::path file) {
  auto tree = parse_yaml(text, false);
  if (!tree) {
    return tl::unexpected(Problems{tree.error()});
  }
  Source source;
  source.tree_ = std::move(*tree);
  source.text_ = text;
  source.file_ = std::move(file);
  source.folder_ = std::move(folder);
  if (const Yaml state_dir = find_key(*source.tree_, "state_dir");
      state_dir && !state_dir->text.empty()) {
    source.state_file_ = (source.folder_ / state_dir->text / state_file_name).lexically_normal();
  }
  return source.read_state().map([&] { return source; }).map_error([&](Problems problems) {
    problems[0].file = source.state_file_;
    return problems;
  });
}

tl::expected<void, Problems> Source::read_state() {
  // A state file that cannot even be looked at must be reported, not taken for absent.
  if (std::error_code error; std::filesystem::symlink_status(state_file_, error).type() ==
                             std::filesystem::file_type::not_found) {
    return {};
  }
  const auto text = read_file(state_file_);
  if (!text) {
    return tl::unexpected(Problems{{{}, text.error()}});
  }
  state_text_ = *text;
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
    tree = with_key(tree, name.first, with_key(find_key(*tree, name.first), name.second, section));
  }
  return tree;
}

Yaml Source::endpoint_key(const std::string& endpoint, std::string_view key) const {
  return find_key(*find_section(merged(), {"endpoints", endpoint}), key);
}

tl::expected<Source, std::string> Source::with(const std::vector<Change>& changes) const {
  Source changed = *this;
  for (const Change& change : changes) {
    if (change.value.empty()) {
      const auto saved = changed.saved_.try_emplace({change.group, change.name}).first;
      saved->second.keys.erase(change.key);
      if (saved->second.keys.empty()) {
        changed.saved_.erase(saved);
      }
      continue;
    }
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

std::string Source::written(const SectionName& section, std::string_view key) const {
  const Yaml found = find_section(tree_, section);
  const Yaml value = found ? find_key(*found, key) : nullptr;
  return value ? value->text : "";
}

Source Source::without_saved() const {
  Source bare = *this;
  bare.saved_.clear();
  return bare;
}

tl::expected<Source, std::string> Source::save(Saving saving) const {
  if (state_file_.empty()) {
    return tl::unexpected(std::string("the configuration has no state_dir"));
  }
  const auto on_disk = is_there(state_file_) ? read_file(state_file_) : state_text_;
  if (!on_disk) {
    return tl::unexpected(fmt::format("{}: {}", state_file_.string(), on_disk.error()));
  }
  if (*on_disk != state_text_) {
    return tl::unexpected(fmt::format(
        "something else has changed {}; each gateway needs its own state_dir, and a restart to "
        "read a restored file",
        state_file_.string()));
  }
  Source after = *this;
  after.outdated_.clear();
  after.state_text_ = format_state(saved_);
  if (const auto read_back = parse_state(after.state_text_); !read_back) {
    return tl::unexpected("the settings would not load again: " + read_back.error()[0].words);
  }
  return back_up()
      .and_then([&] { return write_atomically(state_file_, after.state_text_, saving); })
      .map([&] { return after; });
}

tl::expected<void, std::string> Source::put_back() const {
  if (!state_text_.empty()) {
    return write_atomically(state_file_, state_text_, Saving::real);
  }
  // There was none. One with no sections goes first, since a removal is not synced.
  return write_atomically(state_file_, format_state({}), Saving::real).map([this] {
    std::error_code ignored;
    std::filesystem::remove(state_file_, ignored);
  });
}

tl::expected<void, std::string> Source::back_up() const {
  if (outdated_.empty()) {
    return {};
  }
  std::filesystem::path backup;
  int number = 0;
  do {
    backup = state_file_.parent_path() / fmt::format("state.backup-{}.yaml", ++number);
  } while (is_there(backup) && read_file(backup) != state_text_);
  return write_atomically(backup, state_text_, Saving::real);
}

}  // namespace fieldmux::config
