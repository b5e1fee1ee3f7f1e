#include "actors/gateway.hpp"

#include <cstdlib>
#include <future>

#include "actors/plant/shared_image.hpp"
#include "actors/reloader.hpp"
#include "actors/runtime/actor.hpp"
#include "actors/runtime/residents.hpp"

namespace fieldmux::actors {
namespace {

constexpr Duration pulse_period = 1s;
constexpr Duration stuck_after = 5s;

/// Shows that a loop turns, and how far behind it is.
struct Pulse {
  io::Loop& loop;
  Age& age;
  dataplane::Histogram& delay;
};

/// The top of the tree of supervisors.
class Root {
 public:
  using Handle = Inbox<Reload, SettingsFollowed>;

  /// It empties `first`, so that a part which a reload stops lets go of its ports.
  Root(Context& context, Plant& plant, std::vector<Part>& first, const Child& http_service,
       const std::vector<Pulse>& pulses, std::promise<void>& ended)
      : context_(context),
        ended_(ended),
        pulses_(pulses),
        service_(context, plant.metrics()),
        parts_(context, plant),
        reloader_(context, plant, parts_),
        timer_(context, [this] { take_pulses(); }) {
    service_.add(http_service.name, http_service.start);
    parts_.start(std::exchange(first, {}));
    take_pulses();
  }

  ~Root() {
    // Nothing restarts the root, and a process without it would live on and serve nobody.
    if (!stopping_) {
      context_.log().error("the top supervisor has failed, so the process ends");
      io::flush_log();
      std::_Exit(EXIT_FAILURE);
    }
    ended_.set_value();
  }

  void on(Reload& reload) { reloader_.on(reload); }
  void on(SettingsFollowed& followed) { reloader_.on(followed); }

  void on(Stop& /*message*/) {
    stopping_ = true;
    reloader_.close([this] {
      parts_.stop(parts_.names(), [this] {
        reloader_.stop_saving([this] { service_.remove_all([this] { context_.quit(); }); });
      });
    });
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
  Supervisor service_;
  RunningParts parts_;
  Reloader reloader_;
  io::Timer timer_;
  bool stopping_ = false;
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

}  // namespace

struct Gateway::State {
  explicit State(config::Config config) : plant(std::move(config)) {}
  ~State() { plant.runtime().stop(); }

  Plant plant;
  std::vector<Pulse> pulses = pulses_of(plant);
  dataplane::Gauge stopping;
  std::vector<Part> first_parts;
  Address<Root::Handle> root;
  std::promise<void> root_ended;
};

Gateway::Gateway(config::Config config) : state_(std::make_unique<State>(std::move(config))) {}

Gateway::~Gateway() = default;

io::Result<void> Gateway::start(const Child& http_service) {
  Plant& plant = state_->plant;
  const ConfigPointer config = plant.config();
  for (const auto& [name, image] : config->images) {
    plant.shared<SharedImage>(name).change({}, image);
  }
  return prepare_parts(plant, config, part_names(*config)).map([&](std::vector<Part> parts) {
    state_->first_parts = std::move(parts);
    state_->root.set(spawn<Root>(plant.site(plant.runtime().control_loop(), "fieldmux"),
                                 std::ref(plant), std::ref(state_->first_parts), http_service,
                                 std::cref(state_->pulses), std::ref(state_->root_ended)));
  });
}

void Gateway::reload(Reload request) { state_->root.get().send(std::move(request)); }

bool Gateway::stop(Duration patience) {
  state_->stopping.set(true);
  state_->root.get().send(Stop{});
  const TimePoint deadline = Clock::now() + patience;
  return state_->root_ended.get_future().wait_until(deadline) == std::future_status::ready &&
         end_all_actors(state_->plant.runtime(), deadline);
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
