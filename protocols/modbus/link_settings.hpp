// How a Modbus client's link, or a slave, uses its line or connection.
#pragma once

#include <bitset>
#include <cstddef>
#include <optional>

#include "protocols/core/time.hpp"
#include "protocols/serial/line.hpp"

namespace fieldmux::modbus {

enum class Framing { rtu, ascii, tcp, rtu_over_tcp };

constexpr bool is_serial(Framing framing) {
  return framing == Framing::rtu || framing == Framing::ascii;
}

struct WireSettings {
  Framing framing = Framing::rtu;
  /// Serial only.
  serial::LineSettings line;
  /// Serial only: the adapter hands back all that is sent.
  bool echo = false;
  /// The longest pause that a USB adapter or a network puts inside a frame. Where only silence can
  /// end a frame, it has to last this much longer than the standard's gap.
  Duration burst_gap = 30ms;

  bool operator==(const WireSettings&) const = default;
};

struct LinkSettings {
  WireSettings wire;

  /// How long a device may take to start its reply, from the end of the request.
  Duration timeout = 200ms;
  /// Further attempts after a timeout, a bad reply or a broken connection, for read-only requests.
  unsigned retries = 0;
  /// Every other request is retried too, so a device may carry it out twice.
  bool retry_writes = false;

  /// How long nothing is sent after a failed attempt; by default, `timeout`. Requests with the same
  /// unit and function wait for twice as long. Modbus TCP numbers its replies and needs neither.
  std::optional<Duration> quiet;
  /// For the devices to carry out a broadcast.
  Duration broadcast_pause = 100ms;
  /// From the end of one exchange to the next request.
  Duration request_pause = 0ms;
  /// From the link's coming up to the first request.
  Duration connect_pause = 0ms;

  /// Waiting requests in all. The last quarter is kept for sources that have none waiting.
  std::size_t queue_limit = 1024;
  std::size_t source_queue_limit = 32;
  /// How long a request may wait for its turn.
  Duration queue_timeout = 5s;

  /// Timeouts in a row that rest a unit; 0 for never.
  unsigned rest_after = 3;
  /// The least time between two probes of a resting unit.
  Duration probe_interval = 1s;
  /// TCP only: timeouts in a row, with no byte between, that condemn the connection; 0 for never.
  unsigned reconnect_after = 3;

  /// Replies kept for reads that accept an age. The oldest makes room.
  std::size_t cache_entries = 256;

  bool operator==(const LinkSettings&) const = default;
};

struct SlaveSettings {
  /// The framing is `rtu` or `ascii`.
  WireSettings wire;
  /// Bit n is set to answer as unit n. Bit 0 means nothing: broadcasts are always obeyed.
  std::bitset<256> units;
  /// A reply that is not ready by then is dropped. Keep it below the master's timeout.
  Duration reply_timeout = 1s;

  bool operator==(const SlaveSettings&) const = default;
};

}  // namespace fieldmux::modbus
