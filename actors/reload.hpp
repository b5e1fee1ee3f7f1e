// Replacing the configuration of a gateway that runs. Parts that have not changed notice nothing.
#pragma once

#include "actors/plant/plant.hpp"

namespace fieldmux::actors {

/// A configuration that is to replace the running one. Its functions may block.
struct Candidate {
  config::Config config;
  /// Puts it on the disk, before any part is touched.
  std::function<io::Result<void>(config::Config&)> keep;
  /// Takes that back, if it cannot start after all.
  std::function<void()> undo;
  /// What `keep` writes is the configuration file, so afterwards that is what runs.
  bool replaces_file = false;
};

/// After a failure the old configuration runs on.
struct ReloadFailure {
  std::string words;
  config::Problems problems;
};

struct Reloaded {
  std::optional<ReloadFailure> failure;
  /// The names of parts. One that is in both was restarted.
  std::vector<std::string> started;
  std::vector<std::string> stopped;
};

/// Reloads run one at a time, and no remote setting is saved meanwhile.
struct Reload {
  /// Runs off the loops, and gets the running configuration.
  std::function<tl::expected<Candidate, ReloadFailure>(const config::Config&)> load;
  /// It takes the file as it is, so its failure leaves the file and the gateway apart.
  bool of_file = false;
  Promise<Reloaded> promise{{}, {}};
};

/// Reads the running configuration's file again.
Reload reload_file();

void apply_log_settings(const config::Config& config);

}  // namespace fieldmux::actors
