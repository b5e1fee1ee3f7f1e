// What a configuration is built from: the file, and on top of it what was set remotely. It never
// changes, so any thread may use it.
#pragma once

#include "config/state/change.hpp"
#include "config/state/state_file.hpp"

namespace fieldmux::config {

class Source {
 public:
  /// Reads the saved state, if the file names a `state_dir` that has any. It writes nothing.
  static tl::expected<Source, Problems> open(std::string_view text, std::filesystem::path folder,
                                             std::filesystem::path file = {});

  /// The file with the saved keys in place of its own.
  Yaml merged() const;

  /// An endpoint's key as it stands, with what has been saved. Null when it is left out.
  Yaml endpoint_key(const std::string& endpoint, std::string_view key) const;

  /// The same source with more saved keys. They have yet to be checked and saved.
  tl::expected<Source, std::string> with(const std::vector<Change>& changes) const;

  /// Blocks while it writes the saved state, after a backup if some sections are `outdated`.
  /// Returns the source as it then is. A file that something else has changed is left alone.
  tl::expected<Source, std::string> save(Saving saving) const;
  /// Blocks while it makes the state file again what this source knows it as, after another source
  /// has saved what could not be used.
  tl::expected<void, std::string> put_back() const;

  /// The file as it is written, with nothing on top.
  Source without_saved() const;
  /// The text that the file itself gives a key. Empty when it gives none.
  std::string written(const SectionName& section, std::string_view key) const;

  /// As it was read.
  const std::string& text() const { return text_; }
  /// Empty for a text that came from no file.
  const std::filesystem::path& file() const { return file_; }
  const std::filesystem::path& folder() const { return folder_; }
  /// Empty without a `state_dir`.
  const std::filesystem::path& state_file() const { return state_file_; }
  const SavedSections& saved() const { return saved_; }
  /// Sections that have changed in the file since they were saved. The file wins.
  const std::vector<SectionName>& outdated() const { return outdated_; }

 private:
  tl::expected<void, Problems> read_state();
  tl::expected<void, std::string> back_up() const;

  std::string text_;
  Yaml tree_;
  std::filesystem::path file_;
  std::filesystem::path folder_;
  std::filesystem::path state_file_;
  /// What the state file held when it was last read or written.
  std::string state_text_;
  SavedSections saved_;
  std::vector<SectionName> outdated_;
};

}  // namespace fieldmux::config
