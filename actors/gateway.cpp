#include "actors/gateway.hpp"

#include <future>

#include "actors/can/bus.hpp"
#include "actors/endpoints.hpp"
#include "actors/modbus/link.hpp"
#include "actors/net/http_server.hpp"
#include "actors/net/listener.hpp"
#include "actors/plant/settings_store.hpp"
#include "actors/plant/shared_image.hpp"

namespace fieldmux::actors {
namespace {

constexpr Duration pulse_period = 1s;
constexpr Duration stuck_after = 5s;

/// They start in this order, and stop in the reverse of it.
struct Tiers {
  /// Links, saved state, images, buses and HTTP.
  std::vector<Child> shared;
  std::vector<Child> endpoints;
};

/// Shows that a loop turns, and how far behind it is.
struct Pulse {
  io::Loop& loop;
  Age& age;
  dataplane::Histogram& delay;
};

/// The top of the tree of supervisors.
class Root {
 public:
  using Handle = Inbox<>;

  Root(Context& context, Plant& plant, const Tiers& tiers, const std::vector<Pulse>& pulses,
       std::promise<void>& ended)
      : context_(context),
        ended_(ended),
        pulses_(pulses),
        shared_(context, plant.metrics()),
        endpoints_(context, plant.metrics()),
        timer_(context, [this] { take_pulses(); }) {
    for (const Child& child : tiers.shared) {
      shared_.add(child.name, child.start);
    }
    for (const Child& child : tiers.endpoints) {
      endpoints_.add(child.name, child.start);
    }
    take_pulses();
  }

  ~Root() { ended_.set_value(); }

  void on(Stop& /*message*/) {
    endpoints_.remove_all([this] { shared_.remove_all([this] { context_.quit(); }); });
  }

 private:
  void take_pulses() {
    for (const Pulse& pulse : pulses_) {
      // A loop that is stuck has some of these waiting already.
      if (pulse.age.seconds() < seconds_of(stuck_after) || pulse.loop.waiting_tasks() == 0) {
        pulse.loop.post([&pulse, posted_at = Clock::now()] {
          const TimePoint now = Clock::now();
          pulse.delay.observe(now - posted_at);
          pulse.age.renew(now);
        });
      }
    }
    timer_.set_after(pulse_period);
  }

  Context& context_;
  std::promise<void>& ended_;
  const std::vector<Pulse>& pulses_;
  Supervisor shared_;
  Supervisor endpoints_;
  io::Timer timer_;
};

std::vector<Pulse> pulses_of(Plant& plant) {
  std::vector<Pulse> pulses;
  for (const auto& loop : plant.runtime().loops()) {
    const Metrics metrics = plant.metrics().with("loop", loop->name());
    metrics.probe("fieldmux_loop_queue_depth", "Messages from other loops that wait for this one.",
                  [&loop] { return static_cast<double>(loop->waiting_tasks()); });
    pulses.push_back(
        {*loop, metrics.age("fieldmux_loop_age_seconds", "Time since the loop was seen to turn."),
         metrics.histogram("fieldmux_loop_delay_seconds",
                           "How long a task waits for the loop, sampled once a second.")});
    pulses.back().age.renew(Clock::now());
  }
  return pulses;
}

io::Result<Tiers> prepare_all(Plant& plant, const Child& http_service) {
  const config::Config& config = plant.config();
  Tiers tiers{.shared = prepare_modbus_links(plant)};
  tiers.shared.push_back(plant.shared<SettingsStore>({}).child(plant));
  for (const auto& image : config.images) {
    tiers.shared.push_back(prepare_image(plant, image.first));
  }
  for (const auto& bus : config.can_buses) {
    tiers.shared.push_back(prepare_can_bus(plant, bus.first));
  }
  std::string failures;
  const auto collect = [&](const Prepared& prepared, std::vector<Child>& tier) {
    if (prepared) {
      tier.insert(tier.end(), prepared->begin(), prepared->end());
    } else {
      failures += (failures.empty() ? "" : "\n") + prepared.error();
    }
  };
  for (const auto& endpoint : config.endpoints) {
    collect(prepare_endpoint(plant, *endpoint), tiers.endpoints);
  }
  if (config.http) {
    tiers.shared.push_back(http_service);
    collect(prepare_http(plant, *config.http), tiers.shared);
  }
  if (!failures.empty()) {
    return tl::unexpected(failures);
  }
  return tiers;
}

}  // namespace

struct Gateway::State {
  explicit State(config::Config config) : plant(std::move(config)) {}
  ~State() { plant.runtime().stop(); }

  Plant plant;
  std::vector<Pulse> pulses = pulses_of(plant);
  dataplane::Gauge stopping;
  Tiers tiers;
  AnyActor root;
  std::promise<void> root_ended;
};

Gateway::Gateway(config::Config config) : state_(std::make_unique<State>(std::move(config))) {}

Gateway::~Gateway() = default;

io::Result<void> Gateway::start(const Child& http_service) {
  Plant& plant = state_->plant;
  return prepare_all(plant, http_service).map([&](Tiers tiers) {
    raise_descriptor_limit(plant);
    state_->tiers = std::move(tiers);
    state_->root = spawn<Root>(plant.site(plant.runtime().control_loop(), "fieldmux"),
                               std::ref(plant), std::cref(state_->tiers), std::cref(state_->pulses),
                               std::ref(state_->root_ended));
  });
}

bool Gateway::stop(Duration patience) {
  state_->stopping.set(true);
  state_->root.send(Stop{});
  return state_->root_ended.get_future().wait_for(patience) == std::future_status::ready;
}

Plant& Gateway::plant() { return state_->plant; }

bool Gateway::is_stopping() const { return state_->stopping.value() != 0; }

std::optional<std::string> Gateway::stuck_loop() const {
  for (const Pulse& pulse : state_->pulses) {
    if (pulse.age.seconds() > seconds_of(stuck_after)) {
      return pulse.loop.name();
    }
  }
  return std::nullopt;
}

}  // namespace fieldmux::actors
