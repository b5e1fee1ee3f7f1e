// An `enip_scanner`: it supervises one actor for each adapter of its list.
#include "actors/enip/scanner.hpp"

#include "actors/endpoints.hpp"
#include "actors/enip/figures.hpp"
#include "actors/enip/io_port.hpp"
#include "actors/enip/target.hpp"
#include "actors/plant/settings_store.hpp"
#include "config/reading/scalars.hpp"

namespace fieldmux::actors {
namespace {

Facts facts_of(const config::ScannedAdapter& adapter) {
  const enip::TargetSettings& target = adapter.target;
  const auto timeout = enip::connection_timeout(target.rpi, target.timeout_multiplier);
  Facts facts{{"host", adapter.host},
              {"sizes", fmt::format("{} bytes in, {} out", target.input.bytes,
                                    target.output ? target.output->bytes : 0)},
              {"timing", fmt::format("every {}, timeout {}", config::duration_text(target.rpi),
                                     config::duration_text(timeout))}};
  if (adapter.stopped) {
    facts["state"] = "stopped";
  }
  return facts;
}

class ScannerRole {
 public:
  using Handle = Inbox<FollowSettings, AdapterStatus>;

  /// Only `adapters` is taken from the saved settings; the rest is fixed at the start.
  ScannerRole(Context& context, Plant& plant, const config::EnipScanner& settings)
      : context_(context),
        plant_(plant),
        settings_(settings),
        supervisor_(context, plant.metrics()) {
    enip_connections(plant.metrics_of(settings), "io");
    follow();
  }

  void on(FollowSettings& message) {
    promises_.push_back(std::move(message.promise));
    coming_ = message.coming;
    follow();
  }

  void on(AdapterStatus& status) {
    const auto found = std::ranges::find(statuses_, status.name, &AdapterStatus::name);
    if (found != statuses_.end()) {
      *found = std::move(status);
      publish();
    }
  }

  void on(Stop& /*message*/) {
    stopping_ = true;
    supervisor_.remove_all([this] { context_.quit(); });
  }

 private:
  /// The new ones start only when the old ones have ended, as they may share bytes or a device.
  void follow() {
    if (stopping_ || leaving_ > 0) {
      return;
    }
    const std::vector<TargetPlan> wanted = current_plans();
    std::vector<std::string> unwanted;
    for (const auto& [name, plan] : running_) {
      if (std::ranges::find(wanted, plan) == wanted.end()) {
        unwanted.push_back(name);
      }
    }
    if (unwanted.empty()) {
      return finish(wanted);
    }
    leaving_ = unwanted.size();
    for (const std::string& name : unwanted) {
      supervisor_.remove(title_of(name), [this, name] {
        running_.erase(name);
        plant_.metrics_of(settings_).with("device", name).retire();
        plant_.metrics().with("actor", title_of(name)).retire();
        --leaving_;
        follow();
      });
    }
  }

  std::vector<TargetPlan> current_plans() const {
    const auto config = coming_ ? coming_ : plant_.shared<SettingsStore>({}).current();
    std::vector<TargetPlan> plans;
    for (const auto& adapter : config->find<config::EnipScanner>(settings_.name)->adapters) {
      plans.push_back({adapter, plans.size()});
    }
    return plans;
  }

  void start_missing(const std::vector<TargetPlan>& wanted) {
    statuses_.resize(wanted.size());
    for (const TargetPlan& plan : wanted) {
      if (!running_.contains(plan.adapter.name)) {
        statuses_[plan.index] = {plan.adapter.name};
        start(plan);
      }
    }
    publish();
  }

  void finish(const std::vector<TargetPlan>& wanted) {
    if (!coming_) {
      start_missing(wanted);
    }
    for (const auto& promise : std::exchange(promises_, {})) {
      promise.keep({.wholly = true});
    }
  }

  void start(const TargetPlan& plan) {
    const Site site = context_.child_site(plan.adapter.name);
    inputs_of(plant_, settings_, plan);
    running_[plan.adapter.name] = plan;
    plant_.metrics_of(settings_).with("device", plan.adapter.name).tell(facts_of(plan.adapter));
    if (plan.adapter.stopped) {
      return;
    }
    supervisor_.add(title_of(plan.adapter.name), [this, site, plan] {
      return spawn_target(site, plant_, settings_, plan, context_.self<Handle>());
    });
  }

  std::string title_of(const std::string& adapter) const { return settings_.name + ": " + adapter; }
  void publish() { plant_.shared<LatestScannerStatus>(settings_.name).set(statuses_); }

  Context& context_;
  Plant& plant_;
  const config::EnipScanner& settings_;
  /// By name.
  std::map<std::string, TargetPlan> running_;
  std::vector<AdapterStatus> statuses_;
  std::vector<Promise<SettingsFollowed>> promises_;
  std::shared_ptr<const config::Config> coming_;
  std::size_t leaving_ = 0;
  bool stopping_ = false;
  Supervisor supervisor_;
};

}  // namespace

Prepared prepare(Plant& plant, const config::EnipScanner& settings) {
  const Start start = [&plant, &settings, site = plant.field_site(settings.name)] {
    return plant.shared<ScannerAddress>(settings.name)
        .set(spawn<ScannerRole>(site, std::ref(plant), std::cref(settings)));
  };
  Prepared children = plant.shared<IoPort>(settings.address.text()).prepare(plant);
  if (children) {
    children->push_back({settings.name, start});
  }
  return children;
}

}  // namespace fieldmux::actors
