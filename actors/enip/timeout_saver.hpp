// The inactivity timeouts that clients have set, on their way to the saved state. It belongs to an
// adapter's actor, which must take `SettingsSaved`.
#pragma once

#include <deque>

#include "actors/enip/session.hpp"
#include "actors/plant/settings_store.hpp"

namespace fieldmux::actors {

class TimeoutSaver {
 public:
  /// A session has at most one, and limits its own requests.
  struct Setting {
    std::chrono::seconds timeout;
    /// The reply, which must not go out before the timeout is on the disk.
    enip::SessionAnswer answer;
    /// What the session has asked since, which must not overtake it.
    std::vector<SessionAsks> later;
  };

  TimeoutSaver(const SettingsStore& store, std::string endpoint, Inbox<SettingsSaved> owner)
      : store_(store), endpoint_(std::move(endpoint)), owner_(std::move(owner)) {}

  void save(Setting setting);
  /// Takes the request if its session waits for a save.
  bool defer(SessionAsks& request);
  /// For each `SettingsSaved`: the setting that it is about.
  Setting finish();
  void session_closed(enip::SessionHandle session);

 private:
  void begin_next() const;

  const SettingsStore& store_;
  const std::string endpoint_;
  const Inbox<SettingsSaved> owner_;
  /// The first is being saved.
  std::deque<Setting> waiting_;
};

}  // namespace fieldmux::actors
