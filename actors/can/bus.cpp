#include "actors/can/bus.hpp"

namespace fieldmux::actors {
namespace {

constexpr std::array drop_names{"bus_down", "too_old", "send_queue_full", "receive_queue_full",
                                "cleared"};

}  // namespace

CanBus::CanBus(Plant& plant, const std::string& name)
    : metrics_(plant.metrics().with("bus", name)),
      drops_(metrics_.counters("fieldmux_can_dropped_frames_total", "Frames that were given up.",
                               "reason", drop_names)) {
  const auto probe = [this](const char* direction, auto queue) {
    metrics_.with("direction", direction)
        .probe("fieldmux_can_queue_depth", "Frames that wait, over all of a bus's users.",
               [this, queue] {
                 const std::lock_guard lock(mutex_);
                 std::size_t frames = 0;
                 for (const auto& seat : seats_) {
                   frames += ((*seat).*queue).size();
                 }
                 return static_cast<double>(frames);
               });
  };
  probe("in", &CanSeat::inbound);
  probe("out", &CanSeat::outbound);
}

void CanBus::add(std::shared_ptr<CanSeat> seat) {
  const std::lock_guard lock(mutex_);
  seats_.push_back(seat);
  note({std::move(seat), true});
}

void CanBus::remove(const std::shared_ptr<CanSeat>& seat) {
  const std::lock_guard lock(mutex_);
  std::erase(seats_, seat);
  note({seat, false});
}

void CanBus::note(SeatChanged change) {
  changes_.push_back(std::move(change));
  has_changes_.set(true);
  address_.get().send(FramesQueued{});
}

std::vector<SeatChanged> CanBus::take_seat_changes() {
  if (has_changes_.value() == 0) {
    return {};
  }
  const std::lock_guard lock(mutex_);
  has_changes_.set(false);
  return std::exchange(changes_, {});
}

std::vector<std::shared_ptr<CanSeat>> CanBus::attend(Handle actor) {
  const std::lock_guard lock(mutex_);
  address_.set(std::move(actor));
  changes_.clear();
  return seats_;
}

CanPort::CanPort(Context& context, CanBus& bus, Events& events, CanFilter filter, std::string group)
    : bus_(bus),
      events_(events),
      wakeup_(context, [this] { take_news(); }),
      seat_(std::make_shared<CanSeat>(std::move(filter), std::move(group), wakeup_.trigger())) {
  bus_.add(seat_);
}

void CanPort::send(const can::Frame& frame) {
  if (seat_->outbound.push({frame, Clock::now()})) {
    bus_.bell().ring();
  } else {
    bus_.count(CanBus::Drop::send_queue_full);
  }
}

void CanPort::take_news() {
  seat_->bell.answer();
  if (seat_->lost.value() != 0) {
    return events_.frames_lost();
  }
  seat_->inbound.drain([this](const CanSeat::News& news) {
    if (news.status) {
      events_.bus_changed(*news.status);
    } else {
      events_.frame_received(news.timed.frame, news.timed.at);
    }
  });
  events_.caught_up();
}

}  // namespace fieldmux::actors
