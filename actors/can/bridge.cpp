// A `can_bridge`: one port on each of two buses. A port never gets its own frames, so nothing that
// has crossed comes back.
#include <deque>

#include "actors/can/bus.hpp"
#include "actors/endpoints.hpp"
#include "config/can_bus.hpp"
#include "config/endpoints/can_bridge.hpp"

namespace fieldmux::actors {
namespace {

enum class Outcome { forwarded, filtered, bus_down, too_old, queue_full };

constexpr std::array outcome_names{"forwarded", "filtered", "bus_down", "too_old", "queue_full"};

/// The bridge's end on one bus, with the frames that wait to go onto that bus. They wait here, not
/// in the port, whose frames do not age while its queue moves: behind a bus that is always too
/// slow, they would arrive seconds late.
class BridgeEnd : private CanPort::Events {
 public:
  BridgeEnd(Context& context, Plant& plant, const config::CanBridge& settings, std::size_t side,
            BridgeEnd& other)
      : other_(other),
        filters_(settings.filters[1 - side]),
        max_age_(plant.config()->can_buses.at(settings.buses[side])->max_frame_age),
        outcomes_(plant.metrics_of(settings)
                      .with("to", settings.buses[side])
                      .counters("fieldmux_can_bridge_frames_total",
                                "Frames that came to a bridge, by what became of them.", "outcome",
                                outcome_names)),
        port_(context, plant.shared<CanBus>(settings.buses[side]), *this),
        expiry_(context, [this] { caught_up(); }) {}

 private:
  void frame_received(const can::Frame& frame, TimePoint at) override { other_.admit(frame, at); }

  void admit(const can::Frame& frame, TimePoint at) {
    if (std::ranges::none_of(filters_, [&](const auto& filter) { return filter.matches(frame); })) {
      return count(Outcome::filtered);
    }
    if (!usable_) {
      return count(Outcome::bus_down);
    }
    if (waiting_.size() == CanSeat::queue_frames) {
      waiting_.pop_front();
      count(Outcome::queue_full);
    }
    waiting_.push_back({frame, at});
    caught_up();
  }

  void bus_changed(const can::BusStatus& status) override {
    usable_ = can::is_usable(status.state);
    for (; !usable_ && !waiting_.empty(); waiting_.pop_front()) {
      count(Outcome::bus_down);
    }
  }

  void caught_up() override {
    for (const TimePoint now = Clock::now(); !waiting_.empty(); waiting_.pop_front()) {
      if (now >= waiting_.front().at + max_age_) {
        count(Outcome::too_old);
      } else if (port_.has_backlog()) {
        return expiry_.set(waiting_.front().at + max_age_);
      } else {
        port_.send(waiting_.front().frame);
        count(Outcome::forwarded);
      }
    }
  }

  void count(Outcome outcome) { outcomes_[static_cast<std::size_t>(outcome)]->add(); }

  BridgeEnd& other_;
  const std::vector<config::CanIdFilter>& filters_;
  const Duration max_age_;
  std::vector<dataplane::Counter*> outcomes_;
  bool usable_ = false;
  std::deque<CanSeat::Timed> waiting_;
  CanPort port_;
  io::Timer expiry_;
};

class Bridge {
 public:
  using Handle = Inbox<>;

  Bridge(Context& context, Plant& plant, const config::CanBridge& settings)
      : first_(context, plant, settings, 0, second_),
        second_(context, plant, settings, 1, first_) {}

 private:
  BridgeEnd first_;
  BridgeEnd second_;
};

}  // namespace

Prepared prepare(Plant& plant, const config::CanBridge& settings) {
  return std::vector{on_field_loop<Bridge>(plant, settings)};
}

}  // namespace fieldmux::actors
