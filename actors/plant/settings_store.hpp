// Saves what is configured remotely. One mechanism serves every profile: a command becomes changes
// to keys of the configuration, which are checked like the file's own and synced before the reply.
#pragma once

#include "actors/plant/plant.hpp"
#include "config/state/change.hpp"

namespace fieldmux::actors {

struct SettingsSaved {
  /// The configuration with the changes in it, or why nothing has changed.
  io::Result<std::shared_ptr<const config::Config>> config;
};

struct SaveSettings {
  /// All of them are saved, or none.
  std::vector<config::Change> changes;
  Promise<SettingsSaved> promise;
  config::Saving saving = config::Saving::real;
};

/// Get it with `Plant::shared` and an empty name. Any thread may use it.
class SettingsStore {
 public:
  SettingsStore(Plant& plant, const std::string& /*name*/) : plant_(plant) {}

  /// With all that has been saved. A role whose settings can be changed remotely starts from this,
  /// so that its restart undoes nothing.
  std::shared_ptr<const config::Config> current() const { return plant_.config(); }

  /// Saves run one at a time, in order. The asker gets exactly one answer.
  void save(std::vector<config::Change> changes, Inbox<SettingsSaved> asker,
            config::Saving saving = config::Saving::real) const;

  /// The actor that does the saving.
  Child child(Plant& plant);

 private:
  class Clerk;

  Plant& plant_;
  Address<Inbox<SaveSettings>> clerk_;
};

}  // namespace fieldmux::actors
