// A CAN bus that arbitrates, and its stations.
//
// CAN's CRC stops a corrupt frame, and the sender tries again, so corruption costs only time. An
// error in a frame's last bit repeats it. A receiver that overruns loses frames by itself. A host
// that stalls sends and receives late, but in order.
#pragma once

#include <deque>
#include <optional>

#include "protocols/can/frame.hpp"
#include "tests/simulation/world.hpp"

namespace fieldmux::simulation {

class CanPort;

class CanBus {
 public:
  CanBus(World& world, Duration bit_time);

  /// Fragments of I/O on this identifier that are further apart must not be joined.
  void set_fragment_pause(can::CanId id, Duration pause);
  /// Frames on this identifier are never lost.
  void protect(std::optional<can::CanId> id) { protected_ = id; }

 private:
  friend class CanPort;

  void arbitrate();
  void finish_frame();

  World& world_;
  const Duration bit_time_;
  std::vector<CanPort*> ports_;
  std::map<std::uint32_t, Duration> fragment_pauses_;
  std::optional<can::CanId> protected_;
  bool is_busy_ = false;
  /// Null once it has left the bus.
  CanPort* sender_ = nullptr;
  Timer timer_;
};

class CanPort {
 public:
  using Receiver = std::function<void(const can::Frame&)>;

  CanPort(CanBus& bus, std::string name, Receiver receiver);
  CanPort(const CanPort&) = delete;
  CanPort& operator=(const CanPort&) = delete;

  /// The acceptance filter. Without one it hears everything.
  void accept(std::function<bool(const can::Frame&)> filter) { filter_ = std::move(filter); }
  void send(const can::Frame& frame);
  /// Drops all that waits, as when the controller restarts.
  void clear();
  /// While it is cut off, frames vanish both ways, and the station cannot tell.
  void cut(bool is_cut) { is_cut_ = is_cut; }

 private:
  friend class CanBus;

  struct Carried {
    can::Frame frame;
    /// The same for all fragments of one message.
    TimePoint sent;
  };
  struct Heard {
    Carried carried;
    TimePoint at;
  };

  void hear(const Carried& carried);
  bool hides_a_splice(const Carried& carried);
  void deliver(const Carried& carried);
  void stall();
  void wake();

  CanBus& bus_;
  World& world_;
  const std::string name_;
  const Receiver receiver_;
  std::function<bool(const can::Frame&)> filter_;
  std::deque<Carried> outgoing_;
  std::deque<Carried> incoming_;
  std::map<std::uint32_t, Heard> last_fragments_;
  std::uint64_t frames_to_lose_ = 0;
  bool is_cut_ = false;
  bool is_stalled_ = false;
  TimePoint may_stall_at_;
  Timer timer_;
};

}  // namespace fieldmux::simulation
