// How an endpoint that runs is told that its settings have been changed remotely.
#pragma once

#include "actors/runtime/inbox.hpp"

namespace fieldmux::config {
struct Config;
}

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
  /// With this, the endpoint starts nothing. It only lets go of the devices and the inputs that it
  /// does not have there, so that others can take those bytes. An order without it must follow.
  std::shared_ptr<const config::Config> coming;
};

}  // namespace fieldmux::actors
