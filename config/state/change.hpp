// A setting that is made remotely, in the words of the configuration file.
#pragma once

#include <string>

namespace fieldmux::config {

struct Change {
  /// Such as "can_buses".
  std::string group;
  /// A section that the file has, such as "dnet".
  std::string name;
  /// Such as "bitrate".
  std::string key;
  /// The key's whole new value, as YAML. Empty forgets what was saved, so the file's own counts.
  std::string value;
};

enum class Saving {
  real,
  /// Makes every check and tries the disk, but keeps nothing. It comes before a change to a live
  /// bus or port that would have to be taken back if it could not be saved.
  rehearsal,
};

}  // namespace fieldmux::config
