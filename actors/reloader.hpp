// Carries out reloads. It belongs to the root actor, which must take `SettingsFollowed`.
//
// A reload loads and tries what it can off the loops, stops the parts that have changed, and
// prepares the new ones. If one cannot be prepared, the stopped parts start again as they were.
// Otherwise the scan lists let go of what has changed, then the configuration and the images change
// while nobody writes a byte that gets a new owner, and last the new devices and parts start.
#pragma once

#include <deque>

#include "actors/parts.hpp"
#include "actors/plant/follow_settings.hpp"
#include "actors/reload.hpp"
#include "io/background.hpp"

namespace fieldmux::actors {

class Reloader {
 public:
  /// It runs the actor that saves remote settings, whenever no reload is under way.
  Reloader(Context& context, Plant& plant, RunningParts& parts);

  void on(Reload& reload);
  void on(SettingsFollowed& followed);

  /// Takes no more reloads, and calls `done` when the one under way has ended.
  void close(std::function<void()> done);
  /// After the endpoints have ended.
  void stop_saving(std::function<void()> done) { saver_.remove_all(std::move(done)); }

 private:
  using Loaded = tl::expected<Candidate, ReloadFailure>;

  void begin_next();
  void stop_changed(Loaded loaded);
  void prepare_arriving();
  void switch_over();
  void turn_back(const std::string& cause);
  /// See `FollowSettings::coming`.
  void tell_scan_lists(const ConfigPointer& coming, void (Reloader::*then)());
  void start_prepared();
  void report();
  void replace_http();
  void end();
  void start_saving();

  Context& context_;
  Plant& plant_;
  RunningParts& parts_;
  Supervisor saver_;
  dataplane::Gauge& file_runs_;
  std::vector<dataplane::Counter*> outcomes_;
  /// The first is under way.
  std::deque<Reload> waiting_;
  std::function<void()> closed_;
  std::optional<io::BackgroundJob<Loaded>> loading_;
  std::optional<io::BackgroundJob<bool>> undoing_;
  io::Timer http_timer_;

  // Of the reload that is under way.
  ConfigPointer before_;
  ConfigPointer after_;
  std::function<void()> undo_;
  bool replaces_file_ = false;
  Names leaving_;
  Names arriving_;
  bool http_changes_ = false;
  std::optional<ReloadFailure> failure_;
  std::vector<Part> prepared_;
  std::size_t followers_ = 0;
  void (Reloader::*after_followers_)() = nullptr;
};

}  // namespace fieldmux::actors
