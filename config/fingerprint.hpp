// What tells a reload whether a part of the configuration has changed.
#pragma once

#include "config/config.hpp"
#include "config/reading/yaml.hpp"

namespace fieldmux::config {

/// Fills in `Config::fingerprints`, once the configuration has been read from `tree` and is sound.
void take_fingerprints(Config& config, const YamlNode& tree);

}  // namespace fieldmux::config
