// A gateway whose pollers share one link to up to three units, and the outages that they suffer.
// The link is hosted as `actors/modbus/link.cpp` hosts it.

#include "protocols/modbus/link.hpp"
#include "tests/simulation/modbus/polled_unit.hpp"
#include "tests/simulation/modbus/wire.hpp"
#include "tests/simulation/networks.hpp"

namespace fieldmux::simulation {
namespace {

using namespace modbus;

constexpr Course course{.faults = 45s, .recovery = 15s, .proof = 3s};

LinkSettings pick_settings(World& world) {
  Random& random = world.random();
  LinkSettings settings;
  settings.wire.framing =
      world.is_marathon() ? Framing::tcp
                          : random.pick({Framing::rtu, Framing::rtu, Framing::ascii, Framing::tcp});
  settings.wire.line.baud = random.pick<std::uint32_t>({38'400, 115'200});
  settings.wire.burst_gap = 10ms;
  settings.timeout = world.is_marathon() ? 10ms : random.pick<Duration>({60ms, 100ms});
  settings.retries = random.pick({0U, 0U, 1U, 2U});
  settings.retry_writes = random.one_in(2);
  world.trace("gateway", fmt::format("{} baud, timeout {} ms, {} retries, retry_writes {}",
                                     settings.wire.line.baud, settings.timeout / 1ms,
                                     settings.retries, settings.retry_writes));
  return settings;
}

class Network : private LinkHost, private LinkAccess, private Wire::Events {
 public:
  explicit Network(World& world)
      : world_(world),
        settings_(pick_settings(world)),
        timer_(world, [this] { drive([this](TimePoint now) { link_->advance(now); }); }) {
    const int count = world.is_marathon() ? 1 : world.random().pick({1, 2, 3});
    // A failed attempt takes its timeout and two quiet times, beside its time on the wire.
    const Duration turn = 4 * settings_.timeout * count * (settings_.retries + 1);
    for (int id = 1; id <= count; ++id) {
      Unit& unit = units_.emplace_back(world, static_cast<UnitId>(id));
      pollers_.emplace_back(world, image_, static_cast<LinkAccess&>(*this), unit, turn);
    }
    const auto make_wire = is_serial(settings_.wire.framing) ? make_serial_wire : make_tcp_wire;
    wire_ = make_wire(world, settings_, units_, *this);
    power_on();
  }

  void make_mischief() {
    const std::uint64_t choice = world_.random().below(7);
    PolledUnit& poller = pollers_[world_.random().below(pollers_.size())];
    if (choice == 0) {
      // A new process knows nothing of the replies that the old one was owed.
      world_.afflict(victim_,
                     {"gateway power cycle", 4 * settings_.timeout + world_.outage_length(),
                      [this] { power_off(); }, [this] { power_on(); }});
    } else if (choice == 1) {
      world_.afflict(victim_, {"reconfiguration", world_.random().between(1us, 20ms),
                               [&poller] { poller.end(); }, [&poller] { poller.begin(); }});
    } else if (choice == 2) {
      world_.afflict(victim_, {"replaced link", world_.random().between(1us, 5ms),
                               [this] { power_off(); }, [this] { power_on(owed_until_); }});
    } else {
      wire_->make_mischief();
    }
  }

 private:
  /// Then passes on what the link has for the others, outside its callbacks.
  template <class Call>
  void drive(Call call) {
    if (!link_) {
      return;
    }
    call(world_.now());
    if (std::exchange(must_reconnect_, false)) {
      wire_->close();
      wire_->open();
    }
    timer_.set(link_->deadline());
    for (const Result& result : std::exchange(results_, {})) {
      pollers_.at(number(result.unit) - 1).complete(result);
    }
  }

  void power_on(TimePoint owed_until = TimePoint::min()) {
    link_.emplace(settings_, static_cast<LinkHost&>(*this));
    link_->inherit(owed_until, world_.now());
    link_->link_connecting(world_.now());
    for (PolledUnit& poller : pollers_) {
      poller.begin();
    }
    wire_->open();
  }

  void power_off() {
    for (PolledUnit& poller : pollers_) {
      poller.end();
    }
    wire_->close();
    owed_until_ = link_->replies_owed_until();
    link_.reset();
  }

  // For the pollers, which must not be called back: the link's timer brings their results.

  void submit(Submission request) override {
    link_->submit(std::move(request), world_.now());
    timer_.set(results_.empty() ? link_->deadline() : world_.now());
  }

  void cancel(SourceId source) override {
    link_->cancel(source);
    std::erase_if(results_, [source](const Result& result) { return result.source == source; });
  }

  // From the wire.

  void opened() override {
    drive([this](TimePoint now) { link_->link_up(now); });
  }

  void received(Bytes data) override {
    drive([&](TimePoint now) { link_->receive(data, now); });
  }

  void lost(bool trying_at_once) override {
    world_.trace("gateway", "has lost its link");
    drive([&](TimePoint now) {
      trying_at_once ? link_->link_connecting(now) : link_->link_down(now);
    });
    for (PolledUnit& poller : pollers_) {
      poller.link_lost();
    }
  }

  // From the link.

  void transmit(Bytes frame) override { wire_->transmit(frame); }

  void finished(Result result) override {
    constexpr std::array names = {"RTU replies", "ASCII replies", "TCP replies"};
    if (result.outcome == Outcome::replied) {
      world_.count(names.at(static_cast<std::size_t>(settings_.wire.framing)));
    }
    results_.push_back(std::move(result));
  }

  void trouble(Trouble trouble, std::optional<UnitId> unit) override {
    world_.trace("gateway", name(trouble));
    if (trouble == Trouble::timeout) {
      units_.at(number(*unit) - 1).was_missed = true;
    }
  }

  void unit_resting(UnitId /*unit*/, bool /*resting*/) override {}
  void reconnect(Trouble /*reason*/) override { must_reconnect_ = true; }

  World& world_;
  const LinkSettings settings_;
  Victim victim_{"gateway"};
  GatewayImage image_;
  std::deque<Unit> units_;
  std::deque<PolledUnit> pollers_;
  std::unique_ptr<Wire> wire_;
  std::optional<Link> link_;
  std::vector<Result> results_;
  TimePoint owed_until_;
  bool must_reconnect_ = false;
  Timer timer_;
};

}  // namespace

void simulate_modbus(World& world) {
  world.offer_marathon();
  Network network(world);
  world.run(course, [&] { network.make_mischief(); });
}

}  // namespace fieldmux::simulation
