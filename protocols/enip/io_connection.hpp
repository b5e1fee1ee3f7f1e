// The class 1 machine of either role: it sends one stream, watches another, or does both.
// See host.hpp for how to drive it.
#pragma once

#include "protocols/enip/common_packet.hpp"
#include "protocols/enip/forward_open.hpp"
#include "protocols/enip/host.hpp"

namespace fieldmux::enip {

/// The layout of one direction. With no data it is a heartbeat.
struct IoFormat {
  std::uint16_t data_bytes = 0;
  bool run_idle_header = false;

  constexpr int overhead_bytes() const { return run_idle_header ? 6 : 2; }
  /// The size as a Forward_Open states it.
  constexpr std::uint16_t connection_bytes() const {
    return static_cast<std::uint16_t>(data_bytes + overhead_bytes());
  }
};

struct Production {
  ConnectionId id{};
  SocketAddress to;
  IoFormat format;
  Duration interval{};
  Trigger trigger = Trigger::cyclic;
  Duration inhibit{};
  /// For the host to choose a DSCP.
  Priority priority = Priority::scheduled;
  std::uint32_t first_sequence = 1;
};

struct Consumption {
  ConnectionId id{};
  Ipv4 from;
  IoFormat format;
  Duration interval{};
  Duration timeout{};
  /// Data that comes with the count of the packet before is not applied.
  bool skips_repeats = true;
};

class IoHost : public virtual Host {
 public:
  virtual void send_datagram(SocketAddress to, Bytes datagram) = 0;
  /// Fills in the data to send. False means that there is none to vouch for: the packet then says
  /// "idle" over zeros, or is left out if it has no header to say so.
  virtual bool pull(MutableBytes data) = 0;

  /// New data from a peer in run mode. It stays good until `invalidate`.
  virtual void apply(Bytes data) = 0;
  /// What was applied is no longer good: the peer is idle or lost. Called once for each such end.
  virtual void invalidate() = 0;
  /// A packet fed the watchdog, new data or not. `lateness` is the time since the one before, less
  /// the interval; it is zero for the first packet and for an early one.
  virtual void heard(Duration lateness) = 0;
};

class IoConnection {
 public:
  /// Intervals must be positive. The first packet is due at `now`.
  IoConnection(IoHost& host, const std::optional<Production>& production,
               const std::optional<Consumption>& consumption, TimePoint now);

  /// After a stall, pass in waiting packets before `advance`: they show that the peer was there.
  void receive(Ipv4 from, const IoPacket& packet, TimePoint now);
  /// What `pull` gives may have changed. It matters only for change of state.
  void data_changed(TimePoint now);
  void advance(TimePoint now);
  TimePoint deadline() const { return std::min({send_at_, check_at_, expire_at_}); }

  /// `advance` would find that the watchdog has run out.
  bool overdue(TimePoint now) const { return now >= expire_at_; }
  /// The watchdog ran out, and the machine does nothing more.
  bool timed_out() const { return timed_out_; }
  bool has_heard() const { return last_sequence_.has_value(); }
  /// Between `apply` and `invalidate`.
  bool peer_running() const { return applied_count_.has_value(); }
  /// The last packet was left out, because there was no data and no header to say so.
  bool starved() const { return starved_; }

 private:
  std::optional<BadInput> fault_in(Ipv4 from, const IoPacket& packet) const;
  void take_data(Bytes payload);
  void invalidate();
  bool sample();
  void send(TimePoint now);

  IoHost& host_;
  std::optional<Production> production_;
  std::optional<Consumption> consumption_;
  bool timed_out_ = false;

  /// The run/idle header and the data, as last sampled.
  Buffer content_;
  Buffer scratch_;
  Buffer datagram_;
  std::uint32_t sequence_ = 0;
  std::uint16_t count_ = 0;
  bool starved_ = false;
  TimePoint send_at_ = never;
  TimePoint check_at_ = never;
  TimePoint inhibited_until_;

  std::optional<std::uint32_t> last_sequence_;
  std::optional<std::uint16_t> applied_count_;
  TimePoint heard_at_;
  TimePoint expire_at_ = never;
};

}  // namespace fieldmux::enip
