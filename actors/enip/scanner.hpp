// An `enip_scanner` as other actors see it. Any thread may use it.
#pragma once

#include <vector>

#include "actors/plant/follow_settings.hpp"
#include "protocols/enip/scanner/target_host.hpp"

namespace fieldmux::actors {

/// Get it with `Plant::shared`, by the endpoint's name. An adapter whose place in the list changes
/// counts as a new one.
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
