// Where one bus, port or endpoint leaves copies of its traffic while somebody watches it.
//
// Get it with `tap_of`. Any thread may offer to it. While it is off that costs one relaxed load;
// when its queue is full the piece is counted and dropped, so nothing ever waits for the watcher.
#pragma once

#include "actors/plant/plant.hpp"
#include "dataplane/handoff.hpp"
#include "protocols/trace/line.hpp"

namespace fieldmux::actors {

class Tap {
 public:
  static constexpr std::size_t queue_pieces = 8192;
  static constexpr std::size_t queue_bytes = std::size_t{1} << 20;

  bool is_on() const { return on_.value() != 0; }

  void frame(trace::Direction direction, const can::Frame& frame, TimePoint at) {
    if (is_on() && has_room(0)) {
      put({at, direction, {}, frame}, {});
    }
  }
  /// `socket` is the TCP connection, or -1 for a serial line.
  void stream(trace::Direction direction, Bytes data, int socket) {
    if (is_on() && !data.empty() && has_room(data.size())) {
      put({Clock::now(), direction, ends_of(socket)}, data);
    }
  }
  /// Ask `is_on` first, which saves working out the addresses.
  void datagram(trace::Direction direction, Bytes data, trace::Socket own, trace::Socket peer);

  // The watcher, on one thread.
  void set_on(bool on) { on_.set(on); }
  bool take(trace::Piece& piece);
  std::uint64_t dropped() const { return dropped_.value(); }

 private:
  static trace::Ends ends_of(int socket);
  /// Counts a drop if it has none.
  bool has_room(std::size_t bytes);
  void put(trace::Piece piece, Bytes data);

  dataplane::Gauge on_;
  dataplane::Counter dropped_;
  dataplane::Gauge bytes_;
  dataplane::Handoff<trace::Piece> queue_{queue_pieces};
};

/// `source` is "bus NAME", "port NAME", "endpoint NAME" or "udp ADDRESS".
inline Tap& tap_of(Plant& plant, const std::string& source) { return plant.shared<Tap>(source); }

}  // namespace fieldmux::actors
