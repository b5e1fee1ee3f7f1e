// An `enip_scanner` as other actors see it. Any thread may use it.
#pragma once

#include <vector>

#include "actors/runtime/inbox.hpp"
#include "protocols/enip/scanner/target_host.hpp"

namespace fieldmux::actors {

struct SettingsFollowed {
  /// False when the scanner was not running, or an adapter does not fit the image as it runs.
  bool wholly = false;
};

/// Has the scanner take its adapters from `SettingsStore::current()`. Those whose settings and
/// place in the list are the same keep their connections. The promise is kept once the old ones
/// have ended and the inputs of the new ones are marked stale.
struct FollowSettings {
  Promise<SettingsFollowed> promise{{}, {}};
};

/// Get it with `Plant::shared`, by the endpoint's name.
using ScannerAddress = Address<Inbox<FollowSettings>>;

struct AdapterStatus {
  std::string name;
  enip::TargetState state = enip::TargetState::stopped;
  /// The connection is open, and the adapter's packets arrive.
  bool up = false;
  /// Why it is not up, once a try has failed.
  std::optional<enip::TargetFault> fault;
};

/// Get it with `Plant::shared`, by the endpoint's name. It is in the order of `adapters`, and the
/// scanner renews it at each change.
using LatestScannerStatus = Address<std::vector<AdapterStatus>>;

}  // namespace fieldmux::actors
