#include "protocols/devicenet/producer.hpp"

#include "protocols/devicenet/io_message.hpp"

namespace fieldmux::devicenet {

Producer::Producer(Link& link, const ProducerSettings& settings, Source source, TimePoint now)
    : link_(link), settings_(settings), source_(std::move(source)), tick_(now), quiet_until_(now) {}

bool Producer::advance(TimePoint now) {
  const bool repeats = now >= repeat_at_ && repeats_ < settings_.acks->retries;
  if (now >= repeat_at_) {
    repeat_at_ = never;
  }
  const bool ticks = now >= tick_;
  if (!ticks && !repeats && now < change_due()) {
    return false;
  }
  sample();
  const bool differs = sampled_ != sent_;
  if (!ticks && !repeats && !differs) {
    return false;
  }
  if (settings_.period == Duration::zero()) {
    tick_ = never;
  } else if (ticks) {
    tick_ = next_tick(tick_, settings_.period, now);
  } else if (settings_.on_change && differs) {
    tick_ = now + settings_.period;
  }
  repeats_ = ticks || (settings_.on_change && differs) ? 0 : repeats_ + 1;
  send(now);
  return true;
}

TimePoint Producer::deadline() const { return std::min({tick_, repeat_at_, change_due()}); }

TimePoint Producer::change_due() const {
  return change_pending_ && repeat_at_ == never ? quiet_until_ : never;
}

void Producer::sample() {
  change_pending_ = false;
  sampled_.assign(settings_.bytes, 0);
  if (!sampled_.empty() && !source_(sampled_)) {
    sampled_.clear();
  }
}

void Producer::send(TimePoint now) {
  sent_.swap(sampled_);
  send_io(link_, settings_.id, sent_);
  const Duration wire_time = io_wire_time(sent_.size());
  quiet_until_ = now + std::max(settings_.inhibit, wire_time);
  if (settings_.acks != nullptr) {
    // The acknowledge timer runs from the last fragment, which is still queued behind the others.
    const Duration queued = wire_time - io_wire_time(0);
    repeat_at_ = now + queued + std::chrono::milliseconds(settings_.acks->timeout_ms);
  }
}

}  // namespace fieldmux::devicenet
