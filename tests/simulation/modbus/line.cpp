#include "tests/simulation/modbus/line.hpp"

#include "protocols/modbus/rtu.hpp"

namespace fieldmux::simulation {
namespace {

/// A damaged length makes a receiver look for the CRC elsewhere, and one time in 65,536 it fits.
bool passes_by_chance(Bytes damaged) {
  for (std::size_t size = modbus::min_rtu_bytes; size <= damaged.size(); ++size) {
    if (modbus::crc16(damaged.first(size)) == 0) {
      return true;
    }
  }
  return false;
}

}  // namespace

Line::Line(World& world, const modbus::WireSettings& settings)
    : world_(world),
      is_ascii_(settings.framing == modbus::Framing::ascii),
      timing_(settings),
      burst_bytes_(world.random().pick<std::size_t>({5, 16, 32})) {}

Line::Tap& Line::add_tap(std::string name, std::function<void(Bytes)> received) {
  return taps_.emplace_back(Tap{std::move(name), std::move(received)});
}

TimePoint Line::transmit(const Tap& sender, Bytes frame) {
  const TimePoint now = world_.now();
  const TimePoint ends = now + timing_.transmission(frame.size());
  if (world_.traces()) {
    world_.trace(sender.name,
                 is_ascii_ ? std::string(text_of(frame.first(frame.size() - 2))) : to_hex(frame));
  }
  if (!sender.is_connected) {
    return ends;
  }
  const auto talk = std::make_shared<Talk>(Talk{sender, {frame.begin(), frame.end()}, now, ends});
  if (world_.strikes(Noise::lost)) {
    talk->bytes.clear();
  } else if (world_.strikes(Noise::corrupt)) {
    damage(talk->bytes);
  }
  for (const Tap& tap : taps_) {
    // An ASCII station that is connected halfway would join the rest to a start that it heard up to
    // a second ago, and the LRC of two alike frames often fits.
    if (&tap != &sender && (tap.is_connected || !is_ascii_)) {
      talk->listeners.push_back(&tap);
    }
  }
  if (latest_ && now < latest_->ends) {
    world_.count("collision");
    world_.trace(sender.name, "collides");
    latest_->collided = talk->collided = true;
  }
  if (!latest_ || ends > latest_->ends) {
    latest_ = talk;
  }
  schedule_burst(talk);
  return ends;
}

void Line::damage(Buffer& frame) {
  Random& random = world_.random();
  if (random.one_in(4)) {
    frame.resize(random.below(frame.size()));
    return;
  }
  for (std::uint64_t flips = is_ascii_ ? 1 : 1 + random.below(2); flips > 0; --flips) {
    const std::uint64_t bit = random.below(8 * frame.size());
    frame[bit / 8] ^= static_cast<std::uint8_t>(1U << bit % 8);
  }
  if (!is_ascii_ && passes_by_chance(frame)) {
    frame.clear();
  }
}

void Line::schedule_burst(const std::shared_ptr<Talk>& talk) {
  const std::size_t size = std::min(burst_bytes_, talk->bytes.size() - talk->delivered);
  if (size == 0) {
    return;
  }
  world_.at(talk->began + timing_.transmission(talk->delivered + size), [this, talk, size] {
    if (talk->collided || !talk->sender.is_connected) {
      return;
    }
    world_.delivered(talk->began);
    for (const Tap* tap : talk->listeners) {
      if (tap->is_connected) {
        tap->received(Bytes(talk->bytes).subspan(talk->delivered, size));
      }
    }
    talk->delivered += size;
    schedule_burst(talk);
  });
}

}  // namespace fieldmux::simulation
