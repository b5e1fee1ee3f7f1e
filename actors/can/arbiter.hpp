// The ports of one bus, as its actor sees them: whose frame goes next, and who hears of it.
//
// A master that polls faster than the wire allows always has a frame waiting, and nothing with a
// higher identifier would ever win the bus: not even the replies of a node that is connecting. So
// after a long run of frames, a port that `leave_gaps` rests until the bus has fallen quiet.
#pragma once

#include <list>

#include "actors/can/bus.hpp"

namespace fieldmux::actors {

class CanArbiter {
 public:
  struct Member {
    std::shared_ptr<CanSeat> seat;
    /// The next of its frames, already out of the queue.
    std::optional<CanSeat::Timed> head;
    TimePoint last_sent_at;
    /// Its last frame was dropped for its age.
    bool stuck = false;
    /// Its port is gone; it stays until its frames are.
    bool leaving = false;
    /// Frames sent since its queue was last empty, or since its last rest.
    std::size_t run = 0;
    TimePoint rests_until;
    TimePoint rest_ends_by;

    TimePoint ready_at() const { return std::max(head->at, rests_until); }
  };

  CanArbiter(CanBus& bus, Duration max_frame_age) : bus_(bus), max_frame_age_(max_frame_age) {}

  void join(std::shared_ptr<CanSeat> seat, const can::BusStatus& status);
  void leave(const std::shared_ptr<CanSeat>& seat);

  /// The member whose head frame wins a bus that came free at `free_at`; null when none waits.
  /// It may not be ready yet.
  /// Frames whose queue has not moved for the maximum age are dropped on the way.
  Member* next(TimePoint free_at, TimePoint now);
  /// Takes the winner's head frame, which the driver has accepted.
  can::Frame take(Member& member, TimePoint now);
  void drop(Member& member, CanBus::Drop reason);
  void drop_all(CanBus::Drop reason);
  void clear(const std::string& group);

  /// `sender` does not get its own frame. It is null for a frame from outside.
  void deliver(const can::Frame& frame, TimePoint at, const CanSeat* sender);
  void announce(const can::BusStatus& status);

 private:
  static bool load_head(Member& member);
  void drop_queue(Member& member, CanBus::Drop reason);
  void extend_rest(Member& member) const;
  void tell(CanSeat& seat, const CanSeat::News& news);

  CanBus& bus_;
  const Duration max_frame_age_;
  /// That of the longest frame; zero where the bitrate is unknown.
  Duration frame_time_{};
  std::list<Member> members_;
};

}  // namespace fieldmux::actors
