// A mistake in a file, and where it is.
#pragma once

#include <string>
#include <vector>

namespace fieldmux::config {

/// Counted from 1.
struct Position {
  int line = 1;
  int column = 1;
  bool in_saved_state = false;

  bool operator==(const Position&) const = default;
};

struct Problem {
  Position position;
  std::string words;
  /// Empty for the configuration file itself.
  std::string file;

  bool operator==(const Problem&) const = default;
};

using Problems = std::vector<Problem>;

}  // namespace fieldmux::config
