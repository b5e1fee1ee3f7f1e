// The file that holds what was configured remotely: its format, and how it reaches the disk.
//
// It is YAML. Each entry names one section of the configuration and the keys that replace that
// section's own, so saved settings pass the same checks as written ones.
#pragma once

#include <filesystem>
#include <map>

#include "config/reading/yaml_text.hpp"
#include "config/state/change.hpp"

namespace fieldmux::config {

/// Such as the group "endpoints" and the name "scanner".
using SectionName = std::pair<std::string, std::string>;

struct SavedSection {
  /// The `digest` of the section in the configuration file, as it was when this was saved.
  std::string replaces;
  std::map<std::string, Yaml> keys;
};

using SavedSections = std::map<SectionName, SavedSection>;

/// It stays the same when only comments, layout or the order of keys change.
std::string digest(const YamlNode& section);
std::string digest(std::string_view text);

std::string format_state(const SavedSections& sections);

/// Refuses a newer format, and any damage.
tl::expected<SavedSections, Problems> parse_state(std::string_view text);

/// Blocks until the text is on the disk. A crash at any moment leaves the old file or the new one,
/// and a failure leaves the old one.
tl::expected<void, std::string> write_atomically(const std::filesystem::path& file,
                                                 std::string_view text, Saving saving);

}  // namespace fieldmux::config
