// A Modbus client's way to its devices: one serial line or one TCP connection, shared fairly by
// many sources, with one request on the wire at a time. It belongs to the thread that owns the
// port or socket.
#pragma once

#include <array>

#include "protocols/modbus/channel.hpp"
#include "protocols/modbus/read_cache.hpp"
#include "protocols/modbus/request_queue.hpp"
#include "protocols/modbus/unit_health.hpp"

namespace fieldmux::modbus {

/// It starts down. Any call may move `deadline`.
class Link {
 public:
  Link(const LinkSettings& settings, LinkHost& host);

  /// The result may come before this returns. A write whose outcome is a failure may still have
  /// been carried out, if it had any `attempts`.
  void submit(Submission request, TimePoint now);
  /// Drops the source's requests, with no results. One that is on the wire runs to its end, but is
  /// not retried. The source may submit again.
  void cancel(SourceId source);

  /// Until then an RTU or ASCII reply may still come. A link that replaces this one on the same
  /// line has to `inherit` that time, or it would take the reply for the answer to its own first
  /// request.
  TimePoint replies_owed_until() const { return channel_.replies_owed_until(); }
  void inherit(TimePoint owed_until, TimePoint now) { channel_.inherit(owed_until, now); }

  void link_up(TimePoint now);
  /// Requests wait, up to their deadline, for `link_up`.
  void link_connecting(TimePoint now);
  /// Requests fail, those that wait and those to come.
  void link_down(TimePoint now);

  void receive(Bytes data, TimePoint now);
  void advance(TimePoint now);
  TimePoint deadline() const;

  std::size_t waiting() const { return queue_.size(); }

 private:
  enum class State { down, connecting, up };

  /// The job that is on the wire.
  struct Active {
    Job job;
    bool cancelled = false;
    bool probe = false;
  };

  std::optional<Outcome> refusal(const Submission& request, TimePoint now) const;
  bool has_unfinished(SourceId source) const;
  void close(State next, TimePoint now);
  void dispatch(TimePoint now);
  void start(Job job, TimePoint now);
  void attempt_ended(Channel::Ending ending, TimePoint now);
  void update_health(UnitId unit, const Channel::Ending& ending);
  bool deserves_retry(const Active& active, Outcome outcome) const;
  void sweep_queue(TimePoint now);
  void fail(const std::vector<Job>& jobs, Outcome outcome, TimePoint now);
  void finish(const Job& job, Outcome outcome, Buffer reply, TimePoint now);

  LinkSettings settings_;
  LinkHost& host_;
  Channel channel_;
  RequestQueue queue_;
  ReadCache cache_;
  UnitHealth health_;
  /// `Result::silences`, by unit.
  std::array<unsigned, 256> silences_{};
  State state_ = State::down;
  std::optional<Active> active_;
  /// When a waiting request may be able to go.
  TimePoint next_dispatch_ = never;
};

}  // namespace fieldmux::modbus
