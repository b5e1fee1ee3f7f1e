// An adapter's machine for one accepted TCP connection: framing, registration and the inactivity
// timeout. See host.hpp for how to drive it. When the connection ends, for whatever reason, the
// host tells the adapter with `session_closed`.
#pragma once

#include "protocols/enip/adapter/exchange.hpp"
#include "protocols/enip/host.hpp"

namespace fieldmux::enip {

inline constexpr std::size_t max_waiting_requests = 16;
/// A session whose adapter answers nothing for this long is closed.
inline constexpr Duration answer_timeout = max_route_timeout + 5s;

enum class SessionEnd { unregistered, inactive, too_long, unanswered, hung_up };

class SessionHost : public virtual Host {
 public:
  virtual void send(Bytes message) = 0;
  /// For `Adapter::serve`, in order.
  virtual void submit(SessionRequest request) = 0;
  /// Closes the socket once what was sent is out. Nothing is called after it.
  virtual void close(SessionEnd why) = 0;
};

class Session {
 public:
  /// An `inactivity_timeout` of zero means never.
  Session(SessionHost& host, Origin origin, Duration inactivity_timeout, TimePoint now);

  /// The host reads from the socket only while this holds, which bounds what is buffered.
  bool wants_input() const {
    return !ending_ && !closed_ && held_reply_.empty() && waiting_ < max_waiting_requests;
  }
  void receive(Bytes data, TimePoint now);
  /// The peer sends no more, but may still read. It gets the answers that it is owed.
  void hang_up(TimePoint now);
  void set_inactivity_timeout(Duration timeout) { inactivity_timeout_ = timeout; }
  void answer(const SessionAnswer& answer, TimePoint now);
  void advance(TimePoint now);
  TimePoint deadline() const;

 private:
  void drain(TimePoint now);
  void take(const Message& message);
  void register_session(const Message& message);
  void take_request(const Message& message);
  void submit(const Header& header, ExplicitPacket packet);
  void refuse(Header header, EncapsulationStatus status, BadInput kind, Bytes payload = {});
  void reply(Buffer message);
  void close(SessionEnd why);

  SessionHost& host_;
  Origin origin_;
  Duration inactivity_timeout_;
  Framer framer_;
  bool registered_ = false;
  /// Set while the answers that are still owed hold up the close.
  std::optional<SessionEnd> ending_;
  bool closed_ = false;
  std::size_t waiting_ = 0;
  /// A reply of the session's own, which must not overtake the adapter's answers.
  Buffer held_reply_;
  /// The last whole message or answer. A trickle of bytes does not keep a session open.
  TimePoint active_at_;
};

}  // namespace fieldmux::enip
