// One instance of a slave's Connection object: its attributes and its watchdog. It belongs to the
// slave's `ConnectionSet`.
#pragma once

#include <cstdint>

#include "protocols/core/bytes.hpp"
#include "protocols/core/time.hpp"
#include "protocols/devicenet/predefined_set.hpp"
#include "protocols/devicenet/slave/data_point.hpp"

namespace fieldmux::devicenet {

enum class ConnectionState : std::uint8_t {
  absent = 0,
  configuring = 1,
  established = 3,
  timed_out = 4,
  deferred_delete = 5,
};

/// One direction of a connection.
struct Flow {
  static constexpr std::uint16_t no_id = 0xFFFF;

  std::uint16_t can_id = no_id;
  std::uint16_t bytes = 0;
  Buffer path;
  /// What the path names, among the slave's settings. Null when it carries no I/O data.
  const DataPoint* point = nullptr;
  /// Set for a flow of I/O data, whose path a master may choose.
  std::optional<std::uint16_t> most_bytes;

  void carry(const DataPoint* given) {
    point = given;
    bytes = point != nullptr ? std::min(point->bytes(), most_bytes.value()) : std::uint16_t{0};
    path = point != nullptr ? point->path() : Buffer();
  }
};

struct Connection {
  ConnectionState state = ConnectionState::absent;
  /// The transport class and trigger.
  std::uint8_t trigger = 0;
  std::uint8_t characteristics = 0;
  Flow produced;
  Flow consumed;
  std::uint16_t packet_rate_ms = 0;
  std::uint16_t inhibit_ms = 0;
  WatchdogAction watchdog_action = WatchdogAction::time_out;
  /// It has consumed a message.
  bool heard = false;
  TimePoint expires = never;

  bool established() const { return state == ConnectionState::established; }
  Duration packet_rate() const { return std::chrono::milliseconds(packet_rate_ms); }

  void restart_watchdog(TimePoint now) {
    // A master may set up many nodes before it sends to the first.
    constexpr Duration first_message_grace = 10s;
    const Duration limit = watchdog_periods * packet_rate();
    const bool watched = packet_rate_ms != 0 && consumed.can_id != Flow::no_id;
    expires = watched ? now + (heard ? limit : std::max(limit, first_message_grace)) : never;
  }
};

}  // namespace fieldmux::devicenet
