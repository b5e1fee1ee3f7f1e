#include "protocols/modbus/channel.hpp"

#include <utility>

#include "protocols/modbus/ascii.hpp"
#include "protocols/modbus/rtu.hpp"

namespace fieldmux::modbus {
namespace {

/// How many bursts the longest reply may come in.
constexpr int max_bursts = 16;

/// The standard allows a pause of a character and a half after each character.
Duration longest_reply(const WireSettings& wire, const LineTiming& timing) {
  const std::size_t bytes = wire.framing == Framing::ascii ? max_ascii_bytes : max_rtu_bytes;
  return timing.transmission(bytes) * 5 / 2 + max_bursts * wire.burst_gap;
}

}  // namespace

Channel::Channel(const LinkSettings& settings, LinkHost& host)
    : settings_(settings),
      host_(host),
      timing_(settings.wire),
      quiet_(numbered() ? 0s : settings.quiet.value_or(settings.timeout)),
      framer_(make_client_framer(settings.wire.framing)),
      late_(settings.timeout, 2 * quiet_),
      repeats_(timing_.gap, timing_.settle, settings.timeout + timing_.gap + timing_.character) {}

void Channel::open(TimePoint now) {
  reserved_until_ = std::max(reserved_until_, now + std::max(settings_.connect_pause, timing_.gap));
}

std::optional<Channel::Ending> Channel::close(TimePoint now) {
  Findings unfinished;
  framer_->discard(nullptr, unfinished);
  echo_.reset();
  settles_at_ = never;
  silent_attempts_ = 0;
  fault_.reset();
  if (!attempt_) {
    return std::nullopt;
  }
  return end(*attempt_, Outcome::link_down, now);
}

TimePoint Channel::replies_owed_until() const {
  if (numbered()) {
    return TimePoint::min();
  }
  return std::max({reserved_until_, late_.owed_until(),
                   attempt_ ? attempt_->due + 2 * quiet_ : TimePoint::min()});
}

void Channel::inherit(TimePoint owed_until, TimePoint now) {
  // The new settings may be the cure for a timeout that was far too long.
  const Duration longest = timing_.transmission(max_rtu_bytes) + settings_.timeout + 2 * quiet_;
  reserved_until_ = std::max(reserved_until_, std::min(owed_until, now + longest));
}

bool Channel::is_broadcast(UnitId unit) const {
  return unit == UnitId::broadcast && is_serial(settings_.wire.framing);
}

TimePoint Channel::free_at() const {
  // A pause inside somebody's frame is not the line falling free.
  return std::max(reserved_until_,
                  last_received_ + (framer_->in_frame() ? timing_.settle : timing_.gap));
}

void Channel::start(Message request, Duration pause_after, TimePoint now) {
  // What began before the request cannot answer it. A numbered stream has to be read to the end.
  if (!numbered()) {
    discard(now);
  }
  const Buffer frame = framer_->encode(request);
  if (settings_.wire.echo && is_serial(settings_.wire.framing)) {
    echo_.expect(frame);
  }
  const TimePoint transmitted = now + timing_.transmission(frame.size());
  reserved_until_ = transmitted + timing_.gap;
  // A device has to keep the gap, and its first character is seen only once it is whole.
  const TimePoint due = is_broadcast(request.unit)
                            ? transmitted
                            : reserved_until_ + timing_.character + settings_.timeout;
  attempt_ =
      Attempt{.request = std::move(request), .sent = now, .due = due, .pause_after = pause_after};
  host_.transmit(frame);
}

void Channel::receive(Bytes data, TimePoint now) {
  if (data.empty()) {
    return;
  }
  last_received_ = now;
  settles_at_ = numbered() ? never : now + timing_.settle;
  silent_attempts_ = 0;
  read(data, false, now);
}

std::optional<Channel::Ending> Channel::advance(TimePoint now) {
  if (now >= settles_at_) {
    settles_at_ = never;
    read({}, true, now);
  }
  if (attempt_ && now >= ends_at(*attempt_) && attempt_->reply.empty()) {
    // The reply may be waiting behind noise that looks like the start of a longer frame.
    read({}, true, now);
  }
  if (!attempt_ || now < ends_at(*attempt_)) {
    return std::nullopt;
  }
  return conclude(*attempt_, now);
}

TimePoint Channel::deadline() const {
  return std::min(settles_at_, attempt_ ? ends_at(*attempt_) : never);
}

const Message* Channel::asked() const {
  return attempt_ && !is_broadcast(attempt_->request.unit) ? &attempt_->request : nullptr;
}

TimePoint Channel::ends_at(const Attempt& attempt) const {
  if (!attempt.reply.empty() && !attempt.held_until) {
    return attempt.replied;
  }
  const TimePoint planned = attempt.held_until.value_or(attempt.due);
  if (asked() == nullptr || !framer_->reply_arriving(attempt.request)) {
    return planned;
  }
  const TimePoint stalled = last_received_ + std::max(settings_.timeout, timing_.settle);
  return std::max(planned, std::min(stalled, attempt.due + longest_reply(settings_.wire, timing_)));
}

Channel::Ending Channel::conclude(Attempt& attempt, TimePoint now) {
  const UnitId unit = attempt.request.unit;
  if (is_broadcast(unit)) {
    return end(attempt, Outcome::broadcast, now);
  }
  if (attempt.reply.empty() || attempt.held_until) {
    discard(now);
  }
  if (!attempt.reply.empty() && !attempt.ambiguous) {
    return end(attempt, Outcome::replied, now);
  }
  if (attempt.garbled || attempt.ambiguous) {
    return end(attempt, Outcome::bad_reply, now);
  }
  if (echo_.waiting()) {
    report(Trouble::missing_echo, unit);
    echo_.reset();
  }
  report(Trouble::timeout, unit);
  if (!is_serial(settings_.wire.framing) && ++silent_attempts_ == settings_.reconnect_after) {
    fault_ = fault_.value_or(Trouble::timeout);
  }
  return end(attempt, Outcome::timeout, now);
}

Channel::Ending Channel::end(Attempt& attempt, Outcome outcome, TimePoint now) {
  Ending ending{.outcome = outcome, .sent = attempt.sent};
  if (outcome == Outcome::timeout || outcome == Outcome::bad_reply) {
    ending.trouble = attempt.trouble;
  }
  TimePoint reserved = now + std::max(settings_.request_pause, attempt.pause_after);
  if (is_broadcast(attempt.request.unit)) {
    reserved = std::max(reserved, now + settings_.broadcast_pause);
  } else if (outcome == Outcome::replied) {
    late_.answered(attempt.request, now);
    repeats_.answered(attempt.request, {attempt.request.unit, attempt.reply},
                      attempt.replied - attempt.sent);
    ending.reply = std::move(attempt.reply);
  } else if (!numbered()) {
    // When the link broke, the device still has the rest of its time to answer in.
    const TimePoint given_up = std::max(now, attempt.due);
    late_.given_up(attempt.request, given_up);
    reserved = std::max(reserved, given_up + quiet_);
  }
  reserved_until_ = std::max(reserved_until_, reserved);
  ending.occupied = std::max(reserved_until_, last_received_ + timing_.gap) - attempt.sent;
  attempt_.reset();
  return ending;
}

void Channel::read(Bytes data, bool silent, TimePoint now) {
  Findings found;
  framer_->receive(echo_.strip(data, found), silent, asked(), found);
  review(found, now);
}

void Channel::discard(TimePoint now) {
  Findings found;
  framer_->discard(asked(), found);
  review(found, now);
}

void Channel::review(const Findings& found, TimePoint now) {
  for (const Finding& finding : found) {
    if (finding.trouble) {
      report(*finding.trouble, finding.unit);
      continue;
    }
    const Message frame{*finding.unit, finding.pdu};
    if (asked() != nullptr && frame.unit == asked()->unit && answers(asked()->pdu, frame.pdu)) {
      take_reply(*attempt_, frame, now);
    } else {
      take_other(frame, now);
    }
  }
}

void Channel::take_reply(Attempt& attempt, const Message& reply, TimePoint now) {
  const bool suspect = !numbered() && repeats_.suspects(attempt.request, reply, now);
  if (!attempt.reply.empty()) {
    report(Trouble::repeated_reply, reply.unit);
    repeats_.caught(now);
    if (suspect || reply.pdu == attempt.reply) {
      return;
    }
    attempt.ambiguous = attempt.ambiguous || !attempt.held_until;
  }
  attempt.reply = reply.pdu;
  attempt.replied = now;
  attempt.held_until = suspect ? std::optional(repeats_.hold(now)) : std::nullopt;
}

void Channel::take_other(const Message& frame, TimePoint now) {
  if (late_.claim(frame)) {
    report(Trouble::late_reply, frame.unit);
  } else if (repeats_.equals_last(frame)) {
    report(Trouble::repeated_reply, frame.unit);
    repeats_.caught(now);
  } else if (asked() != nullptr && frame.unit == asked()->unit) {
    report(Trouble::wrong_shape, frame.unit);
  } else {
    report(Trouble::stray_frame, frame.unit);
  }
}

void Channel::report(Trouble trouble, std::optional<UnitId> unit) {
  host_.trouble(trouble, unit);
  if (trouble == Trouble::lost_framing) {
    fault_ = trouble;
  }
  const bool damaged = trouble == Trouble::bad_checksum || trouble == Trouble::short_frame ||
                       trouble == Trouble::wrong_shape;
  if (attempt_ &&
      (trouble == Trouble::lost_framing || (damaged && unit == attempt_->request.unit))) {
    attempt_->garbled = true;
    attempt_->trouble = trouble;
    // This may have been the true reply, and the one that is held a repeat.
    attempt_->ambiguous = attempt_->ambiguous || attempt_->held_until.has_value();
  } else if (attempt_ && !attempt_->garbled && trouble == Trouble::stray_frame &&
             unit != attempt_->request.unit) {
    attempt_->trouble = trouble;
  }
}

}  // namespace fieldmux::modbus
