#include "protocols/devicenet/master/strobe_producer.hpp"

#include "protocols/devicenet/identifiers.hpp"
#include "protocols/devicenet/predefined_set.hpp"

namespace fieldmux::devicenet {

void StrobeProducer::join(const NodeSettings& node, TimePoint now) {
  if (const ConnectionSettings* strobe = node.find(IoKind::strobe)) {
    members_[node.mac] = {.interval = strobe->interval,
                          .watchdog = watchdog_periods * strobe->packet_rate(),
                          .has_bit = strobe->output.mapped(),
                          .only_strobed = node.connections.size() == 1};
    repace(now);
  }
}

void StrobeProducer::leave(MacId node, TimePoint now) {
  members_.erase(node);
  repace(now);
}

void StrobeProducer::receive(const can::Frame& frame, TimePoint now) {
  const std::optional<MacId> node = mac_of(frame);
  if (node && frame.id == strobe_response_id(*node) && members_.contains(*node) &&
      pacer_->awaits_answer()) {
    pacer_->answered(now);
  }
}

void StrobeProducer::advance(TimePoint now) {
  const Pacer::Turn turn = pacer_ ? pacer_->advance(now) : Pacer::Turn{};
  if (turn.overrun) {
    host_.strobe_overrun();
  }
  if (turn.send) {
    send_command();
  }
}

void StrobeProducer::repace(TimePoint now) {
  Duration interval = Duration::max();
  Duration watchdog = Duration::max();
  for (const auto& [mac, member] : members_) {
    interval = std::min(interval, member.interval);
    watchdog = std::min(watchdog, member.watchdog);
  }
  if (members_.empty()) {
    pacer_.reset();
  } else if (interval != interval_ || watchdog != watchdog_) {
    pacer_.emplace(interval, watchdog, now);
  }
  interval_ = interval;
  watchdog_ = watchdog;
}

void StrobeProducer::send_command() {
  std::array<std::uint8_t, strobe_bytes> bits{};
  bool all_idle = true;
  for (const auto& [mac, member] : members_) {
    const std::optional<bool> bit = member.has_bit ? host_.read_strobe_bit(mac) : std::nullopt;
    all_idle = all_idle && member.has_bit && member.only_strobed && !bit.has_value();
    if (bit.value_or(false)) {
      bits.at(mac.value / 8) |= static_cast<std::uint8_t>(1U << (mac.value % 8));
    }
  }
  host_.send(can::data_frame(strobe_command_id(master_), all_idle ? Bytes() : Bytes(bits)));
}

}  // namespace fieldmux::devicenet
