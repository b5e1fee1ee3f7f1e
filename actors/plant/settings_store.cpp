#include "actors/plant/settings_store.hpp"

#include <deque>

#include "actors/runtime/actor.hpp"
#include "config/load.hpp"
#include "config/state/source.hpp"
#include "io/background.hpp"

namespace fieldmux::actors {
namespace {

constexpr std::size_t max_waiting_saves = 64;

SettingsSaved refusal(std::string words) { return {tl::unexpected(std::move(words))}; }

}  // namespace

class SettingsStore::Clerk {
 public:
  using Handle = Inbox<SaveSettings>;

  Clerk(Context& context, SettingsStore& store, const Metrics& metrics)
      : context_(context),
        store_(store),
        outcomes_(metrics.counters("fieldmux_state_saves_total", "Tries to save remote settings.",
                                   "outcome", std::array{"saved", "failed"})) {
    const auto source = store.current()->source;
    for (const auto& section : source->saved()) {
      context.log().info("{} has settings that were made remotely", section.first.second);
    }
    for (const config::SectionName& section : source->outdated()) {
      context.log().warning(
          "{} has changed in the configuration file, so the file wins; what was "
          "set remotely is kept as a backup beside {}",
          section.second, source->state_file().string());
    }
    if (!source->outdated().empty()) {
      SaveSettings nothing_new{{}, {{}, refusal({})}};
      on(nothing_new);
    }
  }

  void on(SaveSettings& request) {
    if (waiting_.size() == max_waiting_saves) {
      outcomes_[1]->add();
      return request.promise.keep(refusal("too many settings are waiting to be saved"));
    }
    waiting_.push_back(std::move(request));
    if (waiting_.size() == 1) {
      begin_next();
    }
  }

  void on(Stop& /*message*/) {
    stopping_ = true;
    if (waiting_.empty()) {
      context_.quit();
    }
  }

 private:
  void begin_next() {
    job_.emplace(
        context_,
        [before = store_.current(), changes = waiting_.front().changes,
         saving = waiting_.front().saving] {
          return SettingsSaved{
              config::amend(*before, changes, saving).map([](config::Config after) {
                return std::make_shared<const config::Config>(std::move(after));
              })};
        },
        [this](SettingsSaved saved) { finish(std::move(saved)); });
  }

  void finish(SettingsSaved saved) {
    if (!saved.config) {
      outcomes_[1]->add();
      context_.log().error("nothing was saved: {}", saved.config.error());
    } else if (waiting_.front().saving == config::Saving::real) {
      outcomes_[0]->add();
      store_.plant_.set_config(*saved.config);
    }
    waiting_.front().promise.keep(std::move(saved));
    waiting_.pop_front();
    if (stopping_) {
      context_.quit();
    } else if (!waiting_.empty()) {
      begin_next();
    }
  }

  Context& context_;
  SettingsStore& store_;
  std::vector<dataplane::Counter*> outcomes_;
  /// The first is being saved.
  std::deque<SaveSettings> waiting_;
  std::optional<io::BackgroundJob<SettingsSaved>> job_;
  bool stopping_ = false;
};

void SettingsStore::save(std::vector<config::Change> changes, Inbox<SettingsSaved> asker,
                         config::Saving saving) const {
  clerk_.get().send(SaveSettings{
      std::move(changes),
      {std::move(asker), refusal("nothing is saved while the configuration is being replaced")},
      saving});
}

Child SettingsStore::child(Plant& plant) {
  const std::string title = "saved state";
  return {title, [this, &plant, site = plant.site(plant.runtime().control_loop(), title)] {
            return clerk_.set(spawn<Clerk>(site, std::ref(*this), plant.metrics()));
          }};
}

}  // namespace fieldmux::actors
