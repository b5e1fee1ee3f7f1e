// RTU and ASCII replies do not say which request they answer. These two types keep an old reply,
// late or repeated, from being taken for a new one.
#pragma once

#include <vector>

#include "protocols/core/time.hpp"
#include "protocols/modbus/finding.hpp"

namespace fieldmux::modbus {

/// The replies that were given up on and may yet come. Each holds back the requests with its unit
/// and function, which is all that an exception reply shows. There is at most one entry for each
/// attempt that failed within the window.
class LateReplies {
 public:
  /// A reply may come up to `window` after the `timeout`.
  LateReplies(Duration timeout, Duration window) : timeout_(timeout), window_(window) {}

  void given_up(const Message& request, TimePoint now);
  void answered(const Message& request, TimePoint now);
  /// Whether a frame that nobody waits for is one of these replies, which is then owed no more.
  bool claim(const Message& reply);

  /// When `request` may be sent. The very request that is owed a reply may go again at once if it
  /// only reads or is a retry, since either reply will do.
  TimePoint clear_at(UnitId unit, Bytes request, bool retry) const;
  /// When the last of them can no longer come.
  TimePoint owed_until() const;

 private:
  struct Debt {
    Message request;
    TimePoint until;
    /// The unit has answered nothing since.
    bool repeatable = true;
  };

  void forget_expired(TimePoint now);

  Duration timeout_;
  Duration window_;
  std::vector<Debt> debts_;
};

/// A reply that equals the one before it, although the request differs, is either a repeat or just
/// equal data. Only waiting for a second reply can tell, and equal data is common. So such a reply
/// always waits for the gap, which the line needs anyway, and waits longer for a fiftieth of the
/// time, or always when the line has lately been seen to repeat.
class RepeatedReplies {
 public:
  RepeatedReplies(Duration gap, Duration margin, Duration longest_hold)
      : gap_(gap), margin_(margin), longest_hold_(longest_hold) {}

  void answered(const Message& request, const Message& reply, Duration took);
  /// A repeat has been seen for certain.
  void caught(TimePoint now);

  bool equals_last(const Message& reply) const { return reply == reply_; }
  bool suspects(const Message& request, const Message& reply, TimePoint now) const;
  /// Starts the wait of a suspect reply, and returns its end.
  TimePoint hold(TimePoint now);

 private:
  Duration gap_;
  Duration margin_;
  Duration longest_hold_;
  Message request_;
  Message reply_;
  Duration took_{};
  TimePoint wary_until_ = TimePoint::min();
  TimePoint next_long_hold_ = TimePoint::min();
};

}  // namespace fieldmux::modbus
