// A scanner's machine for one adapter: it registers a session, opens the connection, runs its I/O,
// and starts over whenever the adapter is lost. See host.hpp for how to drive it.
//
// It holds one session at most and gives it back before each pause. It closes any connection that
// the device may still hold before it asks for a new one.
#pragma once

#include "protocols/enip/encapsulation.hpp"
#include "protocols/enip/scanner/negotiation.hpp"
#include "protocols/enip/scanner/target_host.hpp"

namespace fieldmux::enip {

/// The longest time from `stop` to the state `stopped`.
inline constexpr Duration stop_timeout = 500ms;
/// Some devices end I/O along with a session that they find inactive.
inline constexpr Duration keep_alive_interval = 20s;
inline constexpr Duration idle_outputs_poll = 50ms;

class Target {
 public:
  /// `settings` must pass `find_mistake`.
  Target(TargetHost& host, Originator originator, TargetSettings settings);

  /// It does nothing unless the state is `stopped`.
  void start(TimePoint now);
  /// Ends the I/O at once, and then sends Forward_Close, on a new session if the old one is gone.
  void stop(TimePoint now);

  void connected(Ipv4 peer, TimePoint now);
  /// The TCP connection failed or ended. Running I/O outlives it.
  void disconnected(std::string_view why, TimePoint now);
  /// From the TCP connection.
  void receive(Bytes data, TimePoint now);
  /// From the UDP socket.
  void receive(Ipv4 from, const IoPacket& packet, TimePoint now);
  void advance(TimePoint now);
  TimePoint deadline() const;

  bool overdue(TimePoint now) const { return io_ && io_->overdue(now); }
  TargetState state() const { return state_; }

 private:
  void proceed(TimePoint now);
  bool outputs_can_be_sent();
  void request(TargetState state, Command command, Bytes payload, TimePoint now);
  void take(const Message& message, TimePoint now);
  void take_open_reply(const Message& message, TimePoint now);
  void advance_io(TimePoint now);
  void step_due(TimePoint now);
  void fail(const TargetFault& fault, TimePoint now);
  void end_io();
  void hang_up();
  void finish_stop();
  void enter(TargetState state, TimePoint due);

  TargetHost& host_;
  Originator originator_;
  TargetSettings settings_;
  TargetState state_ = TargetState::stopped;
  /// When the state's timeout, pause, poll or keep-alive comes.
  TimePoint due_ = never;
  TimePoint stop_by_ = never;
  Backoff backoff_;

  /// From `connect` until the TCP connection ends.
  bool linked_ = false;
  Ipv4 peer_;
  Framer framer_;
  std::optional<SessionHandle> session_;
  Header asked_;

  /// A connection that was asked for, and is not known to be refused or closed.
  std::optional<Triad> held_;
  std::optional<IoConnection> io_;
};

}  // namespace fieldmux::enip
