// The sending end of a change-of-state or cyclic connection: a slave's inputs, or a master's
// outputs. It belongs to that connection's machine.
#pragma once

#include <functional>

#include "protocols/core/time.hpp"
#include "protocols/devicenet/link.hpp"

namespace fieldmux::devicenet {

struct AckPolicy {
  std::uint16_t timeout_ms = 16;
  std::uint8_t retries = 1;
};

struct ProducerSettings {
  can::CanId id;
  std::size_t bytes = 0;
  /// The cycle, or the heartbeat of a change-of-state connection. Zero for none.
  Duration period{};
  bool on_change = false;
  /// The least time between two changes.
  Duration inhibit{};
  /// Null when nothing is acknowledged. It is read at each send, so it may change meanwhile.
  const AckPolicy* acks = nullptr;
};

/// Every message, a repeat too, carries the data of the moment. Changes that come faster than
/// they can be sent and acknowledged are merged.
class Producer {
 public:
  /// Fills in the whole message, or returns false to have an empty one sent.
  using Source = std::function<bool(MutableBytes)>;

  /// The first message is due at once.
  Producer(Link& link, const ProducerSettings& settings, Source source, TimePoint now);

  /// The data may have changed. Nothing is sent for data that turn out to be the same.
  void changed() { change_pending_ = settings_.on_change; }
  void acknowledged() { repeat_at_ = never; }

  /// True when it sent a message.
  bool advance(TimePoint now);
  TimePoint deadline() const;

  /// Whether the last message was empty.
  bool idle() const { return sent_.empty(); }

 private:
  TimePoint change_due() const;
  void sample();
  void send(TimePoint now);

  Link& link_;
  ProducerSettings settings_;
  Source source_;
  Buffer sampled_;
  Buffer sent_;
  bool change_pending_ = false;
  int repeats_ = 0;
  TimePoint tick_;
  TimePoint quiet_until_;
  TimePoint repeat_at_ = never;
};

}  // namespace fieldmux::devicenet
