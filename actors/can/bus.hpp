// A CAN bus as its users see it. The bus's actor owns the driver. Each user has a `CanPort`, whose
// frames travel to and from that actor through bounded queues.
#pragma once

#include "actors/plant/plant.hpp"
#include "dataplane/doorbell.hpp"
#include "dataplane/handoff.hpp"
#include "protocols/can/frame.hpp"
#include "protocols/can/status.hpp"

namespace fieldmux::actors {

/// Runs on the bus's loop, so it must touch nothing of its role.
using CanFilter = std::function<bool(const can::Frame&)>;

/// What one port and the bus share.
struct CanSeat {
  /// In each direction. A DeviceNet master may queue 74 fragments for each of 63 nodes.
  static constexpr std::size_t queue_frames = 8192;
  /// A sender that can wait should do so above this, and is told of room at half of it.
  static constexpr std::size_t backlog_frames = 128;

  struct Timed {
    can::Frame frame;
    TimePoint at;
  };

  /// A frame, or a change of the bus's status.
  struct News {
    Timed timed;
    std::optional<can::BusStatus> status;
  };

  CanSeat(CanFilter given_filter, std::string given_group, std::function<void()> wake)
      : filter(std::move(given_filter)), group(std::move(given_group)), bell(std::move(wake)) {}

  const CanFilter filter;
  /// Names the seats that one `ClearBus` empties.
  const std::string group;
  dataplane::Handoff<News> inbound{queue_frames};
  dataplane::Handoff<Timed> outbound{queue_frames};
  /// News that `inbound` had no room for.
  dataplane::Gauge lost;
  dataplane::Gauge leaves_gaps;
  dataplane::Doorbell bell;
};

/// The ports have frames to send, or have come or gone.
struct FramesQueued {};

struct SeatChanged {
  std::shared_ptr<CanSeat> seat;
  bool taken = false;
};

/// The answer to each of the three requests below: the bus as the request found it.
struct BusReport {
  /// While the driver does not know the bitrate, it is the configured one.
  can::BusStatus status;
  can::ErrorFlags flags;
  /// Why the request was not carried out; empty when it was.
  std::string refusal;
};

inline Promise<BusReport> bus_promise(Inbox<BusReport> asker) {
  return {std::move(asker), {.refusal = "the bus is not running"}};
}

struct ReadBus {
  Promise<BusReport> promise;
};

/// It lasts until the bus's actor restarts, so the asker saves the bus's key `bitrate` too.
struct SetBitrate {
  std::uint32_t bitrate = 0;
  Promise<BusReport> promise;
};

/// Clears the error flags, and drops what the ports of `group` have yet to send. A controller that
/// has counted errors is started afresh, and if the host refuses that, nothing changes.
struct ClearBus {
  std::string group;
  bool always_restart = false;
  Promise<BusReport> promise;
};

/// Get it with `Plant::shared`. Any thread may use it, and the seats outlast a restart of the
/// actor.
class CanBus {
 public:
  using Handle = Inbox<FramesQueued, ReadBus, SetBitrate, ClearBus>;

  enum class Drop { bus_down, too_old, send_queue_full, receive_queue_full, cleared };

  CanBus(Plant& plant, const std::string& name);

  void add(std::shared_ptr<CanSeat> seat);
  void remove(const std::shared_ptr<CanSeat>& seat);

  void count(Drop reason) { drops_[static_cast<std::size_t>(reason)]->add(); }
  std::uint64_t dropped(Drop reason) const {
    return drops_[static_cast<std::size_t>(reason)]->value();
  }
  const Metrics& metrics() const { return metrics_; }
  Handle actor() const { return address_.get(); }
  /// As soon as it is spawned, so that a request waits for its start.
  Handle set_actor(Handle actor) { return address_.set(std::move(actor)); }
  /// The actor, when it starts. Returns the seats so far.
  std::vector<std::shared_ptr<CanSeat>> attend(Handle actor);
  /// The actor, before each frame: a port must get every frame that is sent after it was made, and
  /// a message could be overtaken. It takes no lock when there are none.
  std::vector<SeatChanged> take_seat_changes();
  dataplane::Doorbell& bell() { return bell_; }

 private:
  void note(SeatChanged change);

  Metrics metrics_;
  std::vector<dataplane::Counter*> drops_;
  Address<Handle> address_;
  dataplane::Doorbell bell_{[this] { address_.get().send(FramesQueued{}); }};
  std::mutex mutex_;
  std::vector<std::shared_ptr<CanSeat>> seats_;
  std::vector<SeatChanged> changes_;
  dataplane::Gauge has_changes_;
};

/// One role's place on a bus, on any loop. It gets every frame but its own.
class CanPort {
 public:
  class Events {
   public:
    virtual void frame_received(const can::Frame& frame, TimePoint at) = 0;
    /// It comes before the first frame, and after each change.
    virtual void bus_changed(const can::BusStatus& status) = 0;
    /// After each batch of the above, and when a backlog has shrunk.
    virtual void caught_up() = 0;
    /// The role fell so far behind that frames were lost. Nothing more arrives.
    virtual void frames_lost() { throw std::overflow_error("it fell behind its CAN bus"); }

   protected:
    ~Events() = default;
  };

  CanPort(Context& context, CanBus& bus, Events& events, CanFilter filter = {},
          std::string group = {});
  CanPort(const CanPort&) = delete;
  CanPort& operator=(const CanPort&) = delete;
  /// What is queued still goes out.
  ~CanPort() { bus_.remove(seat_); }

  /// A frame that finds the queue full is counted and dropped.
  void send(const can::Frame& frame);
  /// For a sender whose frames never end: see `CanArbiter`.
  void leave_gaps() { seat_->leaves_gaps.set(true); }
  bool has_backlog() const { return seat_->outbound.size() > CanSeat::backlog_frames; }

 private:
  void take_news();

  CanBus& bus_;
  Events& events_;
  io::Wakeup wakeup_;
  std::shared_ptr<CanSeat> seat_;
};

Child prepare_can_bus(Plant& plant, const std::string& name);

}  // namespace fieldmux::actors
