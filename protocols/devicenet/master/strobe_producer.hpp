// A master's bit-strobe command: one frame for all strobed nodes, at the shortest of their
// intervals. Each node's own machine takes its replies and watches them at its own rate. See
// link.hpp for how to drive it.
#pragma once

#include <map>
#include <optional>

#include "protocols/devicenet/link.hpp"
#include "protocols/devicenet/master/pacer.hpp"
#include "protocols/devicenet/master/settings.hpp"

namespace fieldmux::devicenet {

class StrobeHost {
 public:
  virtual ~StrobeHost() = default;

  virtual void send(const can::Frame& frame) = 0;
  /// The node's output bit, or nothing while it is idle. Only for nodes that have one.
  virtual std::optional<bool> read_strobe_bit(MacId node) = 0;
  /// A command was due while no node had answered the one before.
  virtual void strobe_overrun() = 0;
};

/// An idle node's bit is 0. The empty command tells every node at once that the master is idle, so
/// it is sent only when that is true of each: its bit is idle, and it has no other connection.
class StrobeProducer {
 public:
  StrobeProducer(StrobeHost& host, MacId master) : host_(host), master_(master) {}

  /// For a node whose state `exchanges_io`, so that an unchecked device never gets a bit of 1.
  /// It does nothing for a node that has no strobe or has joined already.
  void join(const NodeSettings& node, TimePoint now);
  /// For a node in any other state. It does nothing for a node that has not joined.
  void leave(MacId node, TimePoint now);

  /// Takes any frame. It needs the strobe replies to know that the bus keeps up.
  void receive(const can::Frame& frame, TimePoint now);
  void advance(TimePoint now);
  TimePoint deadline() const { return pacer_ ? pacer_->deadline() : never; }

 private:
  struct Member {
    Duration interval;
    Duration watchdog;
    bool has_bit;
    bool only_strobed;
  };

  void repace(TimePoint now);
  void send_command();

  StrobeHost& host_;
  MacId master_;
  std::map<MacId, Member> members_;
  std::optional<Pacer> pacer_;
  Duration interval_ = Duration::max();
  Duration watchdog_ = Duration::max();
};

}  // namespace fieldmux::devicenet
