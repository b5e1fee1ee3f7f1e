#include "tests/simulation/devicenet/bus.hpp"

#include <utility>

#include "protocols/devicenet/fragment.hpp"

namespace fieldmux::simulation {
namespace {

using devicenet::Fragment;

constexpr std::size_t transmit_queue_frames = 512;

}  // namespace

CanBus::CanBus(World& world, Duration bit_time)
    : world_(world), bit_time_(bit_time), timer_(world, [this] { finish_frame(); }) {}

void CanBus::set_fragment_pause(can::CanId id, Duration pause) {
  fragment_pauses_[id.value] = std::max(fragment_pauses_[id.value], pause);
}

void CanBus::arbitrate() {
  if (is_busy_) {
    return;
  }
  sender_ = nullptr;
  const auto rank = [](const CanPort* port) { return port->outgoing_.front().frame.id.value; };
  for (CanPort* port : ports_) {
    if (!port->outgoing_.empty() && !port->is_stalled_ &&
        (sender_ == nullptr || rank(port) < rank(sender_))) {
      sender_ = port;
    }
  }
  if (sender_ != nullptr) {
    is_busy_ = true;
    timer_.set(world_.now() + bit_time_ * can::wire_bits(sender_->outgoing_.front().frame));
  }
}

void CanBus::finish_frame() {
  if (sender_ != nullptr && !world_.strikes(Noise::corrupt)) {
    CanPort& sender = *sender_;
    const CanPort::Carried carried = sender.outgoing_.front();
    if (!world_.strikes(Noise::repeated)) {
      sender.outgoing_.pop_front();
    }
    if (world_.traces()) {
      world_.trace(sender.name_, fmt::format("{:03X} {}", carried.frame.id.value,
                                             to_hex(carried.frame.payload())));
    }
    for (CanPort* port : ports_) {
      if (port != &sender && !sender.is_cut_) {
        port->hear(carried);
      }
    }
  }
  is_busy_ = false;
  arbitrate();
}

CanPort::CanPort(CanBus& bus, std::string name, Receiver receiver)
    : bus_(bus),
      world_(bus.world_),
      name_(std::move(name)),
      receiver_(std::move(receiver)),
      timer_(world_, [this] { wake(); }) {
  bus.ports_.push_back(this);
}

void CanPort::send(const can::Frame& frame) {
  if (outgoing_.size() < transmit_queue_frames || frame.id == bus_.protected_) {
    outgoing_.push_back({frame, world_.now()});
    bus_.arbitrate();
  }
}

void CanPort::clear() {
  outgoing_.clear();
  incoming_.clear();
  if (bus_.sender_ == this) {
    bus_.sender_ = nullptr;
  }
}

void CanPort::hear(const Carried& carried) {
  if (is_cut_ || (filter_ && !filter_(carried.frame))) {
    return;
  }
  if (frames_to_lose_ == 0 && world_.strikes(Noise::lost)) {
    frames_to_lose_ = world_.random().pick<std::uint64_t>({1, 1, 1, 2, 3, 6});
  }
  if (frames_to_lose_ > 0 && carried.frame.id != bus_.protected_) {
    frames_to_lose_ = world_.is_calm() ? 0 : frames_to_lose_ - 1;
    world_.trace(name_, "misses it");
    return;
  }
  if (world_.now() >= may_stall_at_ && world_.strikes(Noise::late)) {
    stall();
  }
  if (is_stalled_) {
    incoming_.push_back(carried);
  } else {
    deliver(carried);
  }
}

void CanPort::deliver(const Carried& carried) {
  if (!hides_a_splice(carried)) {
    world_.delivered(carried.sent);
    receiver_(carried.frame);
  }
}

/// When the end of one message and the start of another are lost, and the rest follows promptly,
/// DeviceNet gives a receiver no way to tell. Such a rest is lost too.
bool CanPort::hides_a_splice(const Carried& carried) {
  const auto pause = bus_.fragment_pauses_.find(carried.frame.id.value);
  if (pause == bus_.fragment_pauses_.end()) {
    return false;
  }
  Heard& last = last_fragments_[carried.frame.id.value];
  const Fragment fragment = Fragment::parse(carried.frame.data[0]);
  if (carried.sent != last.carried.sent &&
      fragment.follows(Fragment::parse(last.carried.frame.data[0]))) {
    if (world_.now() - last.at <= pause->second) {
      world_.count("halves of two messages, withheld as undetectable");
      return true;
    }
    world_.count("halves of two messages");
  }
  last = {carried, world_.now()};
  return false;
}

void CanPort::stall() {
  Random& random = world_.random();
  const Duration length = random.between(1ms, random.pick<Duration>({10ms, 50ms, 300ms, 1500ms}));
  is_stalled_ = true;
  may_stall_at_ = world_.now() + 3 * length;
  timer_.set(world_.now() + length);
  world_.trace(name_, "stalls");
}

void CanPort::wake() {
  world_.trace(name_, "wakes");
  is_stalled_ = false;
  for (const Carried& carried : std::exchange(incoming_, {})) {
    deliver(carried);
  }
  bus_.arbitrate();
}

}  // namespace fieldmux::simulation
