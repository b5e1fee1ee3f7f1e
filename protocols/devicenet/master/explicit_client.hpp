// Asks one node one thing at a time, and matches the answer. It belongs to that node's machine.
#pragma once

#include <functional>
#include <optional>

#include "protocols/devicenet/explicit_transport.hpp"

namespace fieldmux::devicenet {

/// A way to a node: an explicit connection, or one of the unconnected ports.
struct Route {
  can::CanId request_id;
  can::CanId response_id;
  /// What the header of a request holds. That of a response always holds the master's MAC ID.
  MacId header_mac;
  BodyFormat format = BodyFormat::class8_instance8;
  bool connected = false;
};

struct Patience {
  Duration wait = 1s;
  int tries = 2;
};

class ExplicitClient {
 public:
  /// Nothing when every try went unanswered.
  using Answer = std::optional<cip::Response>;
  /// It may ask the next question.
  using Then = std::function<void(const Answer&)>;

  ExplicitClient(Link& link, MacId master) : link_(link), master_(master), transport_(link) {}

  /// Replaces any open question. The request goes out at the next `advance`.
  void ask(const Route& route, Buffer body, Patience patience, Then then);
  /// For a request that fits every body format.
  void ask(const Route& route, const cip::Request& request, Patience patience, Then then);
  /// The open question's `then` is never called.
  void cancel();
  bool busy() const { return static_cast<bool>(then_); }

  void receive(const can::Frame& frame, TimePoint now);
  void advance(TimePoint now);
  TimePoint deadline() const { return std::min(next_try_, transport_.deadline()); }

 private:
  bool xid() const { return route_.connected && connected_xid_; }
  void finish(const Answer& answer);

  Link& link_;
  MacId master_;
  ExplicitTransport transport_;
  Route route_;
  Buffer body_;
  Patience patience_;
  Then then_;
  TimePoint next_try_ = never;
  bool connected_xid_ = false;
  /// The last request on a connection, until it is answered.
  Buffer unanswered_;
};

}  // namespace fieldmux::devicenet
