// A slave's predefined master/slave connection set: who owns it, which connections there are, and
// the rules by which they come and go. It belongs to that slave's machine.
#pragma once

#include <array>
#include <optional>

#include "protocols/devicenet/slave/connection.hpp"
#include "protocols/devicenet/slave/settings.hpp"
#include "protocols/devicenet/slave/slave_host.hpp"

namespace fieldmux::devicenet {

class ConnectionObserver {
 public:
  virtual ~ConnectionObserver() = default;

  /// An I/O connection has a new packet rate, and is established if it was not before.
  virtual void connection_timed(ConnectionId id, TimePoint now) = 0;
  /// A connection that was in use has timed out or is gone. One whose watchdog action is auto
  /// reset stays established.
  virtual void connection_ended(ConnectionId id, OutputEvent why) = 0;
};

class ConnectionSet {
 public:
  static constexpr std::array<ConnectionId, 4> ids = {ConnectionId::explicit_messages,
                                                      ConnectionId::poll, ConnectionId::strobe,
                                                      ConnectionId::production};

  /// `settings` must outlive it.
  ConnectionSet(const SlaveSettings& settings, ConnectionObserver& observer)
      : settings_(settings), observer_(observer) {}

  /// A request that is refused changes nothing.
  cip::Response allocate(unsigned wanted, MacId master, TimePoint now);
  cip::Response release(unsigned unwanted);
  void drop_all(OutputEvent why);

  cip::Response set_packet_rate(ConnectionId id, std::uint16_t rate_ms, TimePoint now);
  cip::Response set_watchdog_action(ConnectionId id, WatchdogAction action);
  cip::Response set_inhibit_time(std::uint16_t inhibit_ms);
  /// Only while the connection is being configured. An empty path stands for no data.
  cip::Response set_path(ConnectionId id, Flow Connection::*direction, Bytes path);
  /// The Reset service: it restarts the watchdog, and revives a connection that has timed out.
  cip::Response reset(ConnectionId id, TimePoint now);

  /// A good message came for the connection.
  void consumed(ConnectionId id, TimePoint now);
  void advance(TimePoint now);
  TimePoint deadline() const;

  /// The reference stays valid, whether the connection exists or not.
  const Connection& operator[](ConnectionId id) const { return connections_.at(index_of(id)); }
  std::optional<MacId> master() const { return master_; }
  unsigned allocated() const { return allocated_; }
  bool has(unsigned choice_bits) const { return (allocated_ & choice_bits) != 0; }

 private:
  static std::size_t index_of(ConnectionId id) { return static_cast<std::size_t>(id) - 1; }
  Connection& at(ConnectionId id) { return connections_.at(index_of(id)); }

  unsigned in_use() const;
  cip::Response check_allocation(unsigned wanted, MacId master) const;
  void create(ConnectionId id, MacId master);
  void remove(unsigned choice_bits, OutputEvent why);
  void end(ConnectionId id, OutputEvent why);
  void expire(ConnectionId id, TimePoint now);
  bool io_established() const;
  void settle(OutputEvent why);

  const SlaveSettings& settings_;
  ConnectionObserver& observer_;
  std::array<Connection, ids.size()> connections_;
  std::optional<MacId> master_;
  unsigned allocated_ = 0;
};

}  // namespace fieldmux::devicenet
