// Adding, removing, starting and stopping one device of a field endpoint, as changes to its keys.
// No other device's data moves.
#pragma once

#include <tl/expected.hpp>

#include "config/config.hpp"
#include "config/reading/yaml.hpp"
#include "config/state/change.hpp"

namespace fieldmux::config {

struct ScannedAdapter;

/// An adapter's entry with an `at` for each direction, so that it stays where it is when the
/// others change.
Yaml pinned_entry(Yaml entry, const ScannedAdapter& adapter);

struct DeviceEdit {
  enum class Verb { add, remove, start, stop };

  Verb verb{};
  std::string endpoint;
  /// To add: one entry of the endpoint's list, as YAML. Otherwise the device's name.
  std::string device;
};

tl::expected<std::vector<Change>, std::string> changes_for(const Config& config,
                                                           const DeviceEdit& edit);

}  // namespace fieldmux::config
