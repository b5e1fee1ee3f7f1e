// How an endpoint that runs is told that its settings have been changed remotely.
#pragma once

#include "actors/runtime/inbox.hpp"

namespace fieldmux::actors {

struct SettingsFollowed {
  /// False when the endpoint was not running, or could not take on all of them.
  bool wholly = false;
};

/// Has the endpoint take its devices from `SettingsStore::current()`. Those whose settings are the
/// same keep their connections. The promise is kept once the old ones have ended and the inputs of
/// the new ones are marked stale.
struct FollowSettings {
  Promise<SettingsFollowed> promise{{}, {}};
};

}  // namespace fieldmux::actors
