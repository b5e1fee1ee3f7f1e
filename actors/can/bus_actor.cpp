// The actor that owns one CAN bus's driver, and moves frames between it and the ports.
#include "actors/can/arbiter.hpp"
#include "actors/can/drivers.hpp"
#include "actors/plant/settings_store.hpp"
#include "actors/plant/tap.hpp"
#include "actors/runtime/actor.hpp"

namespace fieldmux::actors {
namespace {

/// After this many, timers and other actors on the field loop get a turn.
constexpr int frames_per_turn = 32;
constexpr Duration pause_while_down = 50ms;
constexpr Duration load_period = 1s;
/// How long a stopping bus goes on sending what is queued.
constexpr Duration stop_patience = 100ms;

constexpr std::array trouble_names{"no_acknowledgement", "protocol_error", "bus_off",
                                   "receive_overflow"};

struct Figures {
  explicit Figures(const Metrics& bus)
      : frames(bus.counters("fieldmux_can_frames_total", "Frames on the bus, to and from fieldmux.",
                            "direction", std::array{"in", "out"})),
        errors(bus.counters("fieldmux_can_errors_total", "Errors that the driver reported.", "kind",
                            trouble_names)),
        state(bus, "fieldmux_can_state", "1 for the state that the bus is in.",
              can::bus_state_names),
        up(bus.gauge("fieldmux_can_up", "1 while the bus can carry frames.")),
        load(bus.gauge("fieldmux_can_load_ratio",
                       "Share of the last second that frames took, without stuff bits.")) {}

  std::vector<dataplane::Counter*> frames;
  std::vector<dataplane::Counter*> errors;
  StateGauge state;
  dataplane::Gauge& up;
  dataplane::Gauge& load;
};

class BusActor : private io::CanDriver::Events {
 public:
  using Handle = CanBus::Handle;

  BusActor(Context& context, CanBus& bus, Tap& tap, std::shared_ptr<const config::CanBus> settings)
      : context_(context),
        bus_(bus),
        tap_(tap),
        settings_(std::move(settings)),
        figures_(bus.metrics()),
        arbiter_(bus, settings_->max_frame_age),
        driver_(make_driver(context, *this, *settings_, bus.metrics())),
        pump_(context, [this] { pump(); }),
        load_timer_(context, [this] { measure_load(); }) {
    for (auto& seat : bus.attend(context.self<Handle>())) {
      arbiter_.join(std::move(seat), status_);
    }
    load_timer_.set_after(load_period);
    pump();
  }

  ~BusActor() { publish({}); }

  void on(FramesQueued& /*message*/) {
    follow_seats();
    pump();
  }

  void on(ReadBus& request) { request.promise.keep(report()); }

  void on(SetBitrate& request) {
    BusReport answer = report();
    // Setting a bitrate interrupts the bus and needs a privilege, so the same one is left alone.
    if (request.bitrate != answer.status.bitrate) {
      if (const auto changed = driver_->set_bitrate(request.bitrate)) {
        context_.log().info("the bitrate is now {}", request.bitrate);
        wanted_bitrate_ = request.bitrate;
      } else {
        answer.refusal = changed.error();
      }
    }
    request.promise.keep(std::move(answer));
  }

  void on(ClearBus& request) {
    BusReport answer = report();
    const bool has_errors = status_.state != can::BusState::down &&
                            (status_.state != can::BusState::active ||
                             status_.transmit_errors != 0 || status_.receive_errors != 0);
    const auto restarted =
        request.always_restart || has_errors ? driver_->restart() : io::Result<void>();
    if (restarted) {
      arbiter_.clear(request.group);
      cleared_ = tally();
    } else {
      answer.refusal = restarted.error();
    }
    request.promise.keep(std::move(answer));
  }

  void on(Stop& /*message*/) {
    stop_by_ = Clock::now() + stop_patience;
    pump();
  }

 private:
  struct InFlight {
    can::Frame frame;
    std::shared_ptr<CanSeat> sender;
  };

  /// The counts behind `can::ErrorFlags`.
  struct Tally {
    std::uint64_t transmit = 0;
    std::uint64_t receive = 0;
    std::uint64_t overflow = 0;
  };

  Tally tally() const {
    using enum io::CanTrouble;
    using enum CanBus::Drop;
    const auto errors = [this](io::CanTrouble kind) {
      return figures_.errors[static_cast<std::size_t>(kind)]->value();
    };
    return {.transmit = errors(no_acknowledgement) + errors(bus_off) + bus_.dropped(bus_down) +
                        bus_.dropped(too_old),
            .receive = errors(protocol_error),
            .overflow = errors(receive_overflow) + bus_.dropped(send_queue_full) +
                        bus_.dropped(receive_queue_full)};
  }

  BusReport report() const {
    const Tally now = tally();
    BusReport answer{status_,
                     {now.transmit != cleared_.transmit, now.receive != cleared_.receive,
                      now.overflow != cleared_.overflow}};
    if (status_.bitrate == 0) {
      answer.status.bitrate = wanted_bitrate_;
    }
    return answer;
  }

  void received(const can::Frame& frame) override { carry(frame, Clock::now(), nullptr); }

  void trouble(io::CanTrouble kind, std::uint32_t count) override {
    figures_.errors[static_cast<std::size_t>(kind)]->add(count);
  }

  void status_is(const can::BusStatus& status, std::string_view cause) override {
    if (status.state != status_.state || cause != cause_) {
      cause_ = cause;
      log(status.state);
    }
    if (can::is_usable(status_.state) && !can::is_usable(status.state)) {
      arbiter_.drop_all(CanBus::Drop::bus_down);
    }
    publish(status);
    pump_.set(Clock::now());
  }

  void log(can::BusState state) const {
    if (state == can::BusState::down) {
      context_.log().warning("down, and trying again: {}", cause_);
    } else if (state == can::BusState::active) {
      context_.log().info("up");
    } else {
      context_.log().warning("the controller's state is {}; check wiring, termination and bitrate",
                             name_of(state));
    }
  }

  void publish(const can::BusStatus& status) {
    // The error counters alone can change with every frame, and no port acts on them.
    if (status.state != status_.state || status.bitrate != status_.bitrate) {
      arbiter_.announce(status);
    }
    status_ = status;
    figures_.state.set(status.state);
    figures_.up.set(can::is_usable(status.state));
  }

  void follow_seats() {
    for (const SeatChanged& change : bus_.take_seat_changes()) {
      if (change.taken) {
        arbiter_.join(change.seat, status_);
      } else {
        arbiter_.leave(change.seat);
      }
    }
  }

  void pump() {
    const TimePoint now = Clock::now();
    TimePoint again = now;
    for (int count = 0; count < frames_per_turn && again <= now; ++count) {
      again = step(now);
    }
    if (stop_by_ != never && (again == never || now >= stop_by_)) {
      return context_.quit();
    }
    pump_.set(std::min(again, stop_by_));
  }

  /// Moves at most one frame, and returns when there may be more to do.
  TimePoint step(TimePoint now) {
    if (in_flight_ && now < free_at_) {
      return free_at_;
    }
    if (const auto landed = std::exchange(in_flight_, std::nullopt)) {
      carry(landed->frame, free_at_, landed->sender.get());
    }
    CanArbiter::Member* winner = arbiter_.next(free_at_, now);
    if (winner == nullptr || winner->rests_until > now) {
      // The bell is answered only now: while the pump is running, senders need not wake it.
      bus_.bell().answer();
      winner = arbiter_.next(free_at_, now);
    }
    if (winner == nullptr) {
      return never;
    }
    return winner->rests_until > now ? winner->rests_until : offer(*winner, now);
  }

  TimePoint offer(CanArbiter::Member& member, TimePoint now) {
    const bool usable = can::is_usable(status_.state);
    const auto outcome =
        usable ? driver_->send(member.head->frame, std::max(free_at_, member.ready_at()))
               : io::CanDriver::Offer{false, now + pause_while_down};
    if (outcome.taken) {
      free_at_ = outcome.at;
      in_flight_ = {arbiter_.take(member, now), member.seat};
    } else if (member.stuck) {
      // Its newer frames may have waited just as long, in a socket, where their age is unknown.
      arbiter_.drop(member, usable ? CanBus::Drop::too_old : CanBus::Drop::bus_down);
    } else {
      return outcome.at;
    }
    return now;
  }

  void carry(const can::Frame& frame, TimePoint at, const CanSeat* sender) {
    figures_.frames[sender == nullptr ? 0 : 1]->add();
    tap_.frame(sender == nullptr ? trace::Direction::in : trace::Direction::out, frame, at);
    bits_ += can::wire_bits(frame);
    follow_seats();
    arbiter_.deliver(frame, at, sender);
  }

  void measure_load() {
    const TimePoint now = Clock::now();
    const double capacity = status_.bitrate * seconds_of(now - std::exchange(measured_at_, now));
    figures_.load.set(capacity > 0 ? static_cast<double>(bits_) / capacity : 0.0);
    bits_ = 0;
    load_timer_.set(now + load_period);
  }

  Context& context_;
  CanBus& bus_;
  Tap& tap_;
  std::shared_ptr<const config::CanBus> settings_;
  std::uint32_t wanted_bitrate_ = settings_->bitrate;
  Figures figures_;
  Tally cleared_;
  CanArbiter arbiter_;
  can::BusStatus status_;
  std::string cause_;
  std::unique_ptr<io::CanDriver> driver_;
  std::optional<InFlight> in_flight_;
  TimePoint free_at_;
  TimePoint stop_by_ = never;
  std::uint64_t bits_ = 0;
  TimePoint measured_at_ = Clock::now();
  io::Timer pump_;
  io::Timer load_timer_;
};

}  // namespace

Child prepare_can_bus(Plant& plant, const std::string& name) {
  const std::string title = "bus " + name;
  plant.shared<CanBus>(name).metrics().revive();
  return {title, [&bus = plant.shared<CanBus>(name), &store = plant.shared<SettingsStore>({}), name,
                  &tap = tap_of(plant, title), site = plant.field_site(title)] {
            return bus.set_actor(spawn<BusActor>(site, std::ref(bus), std::ref(tap),
                                                 store.current()->can_buses.at(name)));
          }};
}

}  // namespace fieldmux::actors
