// What a configuration is built from: the file, and on top of it what was set remotely. It never
// changes, so any thread may use it.
#pragma once

#include "config/state/change.hpp"
#include "config/state/state_file.hpp"

namespace fieldmux::config {

/// Null when `map` is null, is no map, or lacks the key.
Yaml find_key(const Yaml& map, std::string_view key);
/// A copy of `map` in which the key has that value.
Yaml with_key(const Yaml& map, const std::string& key, const Yaml& value);

class Source {
 public:
  /// Reads the saved state, if the file names a `state_dir` that has any. It writes nothing.
  static tl::expected<Source, Problems> open(std::string_view text, std::filesystem::path folder);

  /// The file with the saved keys in place of its own.
  Yaml merged() const;

  /// The same source with more saved keys. They have yet to be checked and saved.
  tl::expected<Source, std::string> with(const std::vector<Change>& changes) const;

  /// Blocks while it writes the saved state, after a backup if some sections are `outdated`.
  /// Returns the source as it then is. A file that something else has changed is left alone.
  tl::expected<Source, std::string> save(Saving saving) const;

  /// The file as it is written, with nothing on top.
  Source without_saved() const;
  /// The text that the file itself gives a key. Empty when it gives none.
  std::string written(const SectionName& section, std::string_view key) const;

  const std::filesystem::path& folder() const { return folder_; }
  /// Empty without a `state_dir`.
  const std::filesystem::path& state_file() const { return state_file_; }
  const SavedSections& saved() const { return saved_; }
  /// Sections that have changed in the file since they were saved. The file wins.
  const std::vector<SectionName>& outdated() const { return outdated_; }

 private:
  tl::expected<void, Problems> read_state();
  tl::expected<void, std::string> back_up() const;

  Yaml tree_;
  std::filesystem::path folder_;
  std::filesystem::path state_file_;
  /// What the state file held when it was last read or written.
  std::string state_text_;
  SavedSections saved_;
  std::vector<SectionName> outdated_;
};

}  // namespace fieldmux::config
