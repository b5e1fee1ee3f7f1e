// The lower half of a link: one attempt at a time on the wire, with its framing and its timing.
#pragma once

#include <memory>
#include <optional>

#include "protocols/modbus/client_framer.hpp"
#include "protocols/modbus/echo_filter.hpp"
#include "protocols/modbus/line_timing.hpp"
#include "protocols/modbus/link_host.hpp"
#include "protocols/modbus/stale_replies.hpp"

namespace fieldmux::modbus {

/// After a failed attempt the whole line stays quiet, not just that unit: a late reply on two wires
/// would destroy whichever request it met, and that might be the write that stops a machine.
class Channel {
 public:
  struct Ending {
    Outcome outcome{};
    Buffer reply;
    TimePoint sent;
    Duration occupied{};
    std::optional<Trouble> trouble;
  };

  Channel(const LinkSettings& settings, LinkHost& host);

  /// The port or connection is new.
  void open(TimePoint now);
  /// It has gone, which ends the attempt if there is one.
  std::optional<Ending> close(TimePoint now);

  /// See `Link::replies_owed_until`.
  TimePoint replies_owed_until() const;
  void inherit(TimePoint owed_until, TimePoint now);

  bool is_broadcast(UnitId unit) const;
  /// When the wire is free for another attempt, if none is under way.
  TimePoint free_at() const;
  /// When no late reply could pass for this request's.
  TimePoint clear_at(UnitId unit, Bytes request, bool retry) const {
    return late_.clear_at(unit, request, retry);
  }
  void start(Message request, Duration pause_after, TimePoint now);

  void receive(Bytes data, TimePoint now);
  /// Call it after `receive` too.
  std::optional<Ending> advance(TimePoint now);
  TimePoint deadline() const;

  /// Why the connection should be replaced, if it should.
  std::optional<Trouble> fault() const { return fault_; }

 private:
  struct Attempt {
    Message request;
    TimePoint sent;
    /// When the reply has to have begun.
    TimePoint due;
    Duration pause_after{};
    std::optional<Trouble> trouble;
    /// The unit sent something that was not a sound reply.
    bool garbled = false;
    /// Two replies came, and either may be the true one.
    bool ambiguous = false;
    Buffer reply;
    TimePoint replied;
    /// Set while the reply may be a repeat of the one before.
    std::optional<TimePoint> held_until;
  };

  const Message* asked() const;
  TimePoint ends_at(const Attempt& attempt) const;
  Ending conclude(Attempt& attempt, TimePoint now);
  Ending end(Attempt& attempt, Outcome outcome, TimePoint now);
  void read(Bytes data, bool silent, TimePoint now);
  void discard(TimePoint now);
  void review(const Findings& found, TimePoint now);
  void take_reply(Attempt& attempt, const Message& reply, TimePoint now);
  void take_other(const Message& frame, TimePoint now);
  void report(Trouble trouble, std::optional<UnitId> unit);
  bool numbered() const { return settings_.wire.framing == Framing::tcp; }

  LinkSettings settings_;
  LinkHost& host_;
  LineTiming timing_;
  Duration quiet_;
  std::unique_ptr<ClientFramer> framer_;
  EchoFilter echo_;
  LateReplies late_;
  RepeatedReplies repeats_;

  std::optional<Attempt> attempt_;
  TimePoint last_received_ = TimePoint::min();
  /// When the silence since the last byte will be long enough to end a frame.
  TimePoint settles_at_ = never;
  /// The end of our own transmission, and of any pause that the last attempt called for.
  TimePoint reserved_until_ = TimePoint::min();
  unsigned silent_attempts_ = 0;
  std::optional<Trouble> fault_;
};

}  // namespace fieldmux::modbus
