#include "protocols/modbus/stale_replies.hpp"

#include <algorithm>

#include "protocols/modbus/functions.hpp"

namespace fieldmux::modbus {
namespace {

constexpr Duration wary_time = 60s;
constexpr int long_hold_spacing = 50;

}  // namespace

void LateReplies::given_up(const Message& request, TimePoint now) {
  forget_expired(now);
  debts_.push_back({request, now + window_});
}

void LateReplies::answered(const Message& request, TimePoint now) {
  for (Debt& debt : debts_) {
    if (debt.request.unit == request.unit) {
      debt.repeatable = false;
    }
    // The reply may have been the old one, and then the device starts on the new request only now.
    if (debt.request == request && now < debt.until) {
      debt.until = now + timeout_ + window_;
    }
  }
  forget_expired(now);
}

bool LateReplies::claim(const Message& reply) {
  const auto debt = std::find_if(debts_.begin(), debts_.end(), [&](const Debt& candidate) {
    return candidate.request.unit == reply.unit && answers(candidate.request.pdu, reply.pdu);
  });
  if (debt == debts_.end()) {
    return false;
  }
  debts_.erase(debt);
  return true;
}

TimePoint LateReplies::clear_at(UnitId unit, Bytes request, bool retry) const {
  TimePoint clear = TimePoint::min();
  for (const Debt& debt : debts_) {
    const bool alike = debt.request.unit == unit && debt.request.pdu[0] == request[0];
    const bool either_will_do = debt.repeatable && std::ranges::equal(debt.request.pdu, request) &&
                                (retry || is_read_only(request));
    if (alike && !either_will_do) {
      clear = std::max(clear, debt.until);
    }
  }
  return clear;
}

TimePoint LateReplies::owed_until() const {
  const auto last = std::ranges::max_element(debts_, {}, &Debt::until);
  return last == debts_.end() ? TimePoint::min() : last->until;
}

void LateReplies::forget_expired(TimePoint now) {
  std::erase_if(debts_, [&](const Debt& debt) { return debt.until <= now; });
}

void RepeatedReplies::answered(const Message& request, const Message& reply, Duration took) {
  request_ = request;
  reply_ = reply;
  took_ = took;
}

void RepeatedReplies::caught(TimePoint now) { wary_until_ = now + wary_time; }

bool RepeatedReplies::suspects(const Message& request, const Message& reply, TimePoint now) const {
  return equals_last(reply) && (request != request_ || now < wary_until_);
}

TimePoint RepeatedReplies::hold(TimePoint now) {
  if (now < next_long_hold_ && now >= wary_until_) {
    return now + gap_;
  }
  const Duration wait = std::min(2 * took_ + margin_, longest_hold_);
  next_long_hold_ = now + long_hold_spacing * wait;
  return now + wait;
}

}  // namespace fieldmux::modbus
