#include "actors/can/arbiter.hpp"

#include "io/can/driver.hpp"

namespace fieldmux::actors {
namespace {

constexpr std::size_t longest_run_frames = 128;
/// Longer than the time between two replies, while a controller sends the polls that it holds.
constexpr int quiet_frames = 4;
constexpr int longest_rest_frames = 24;

}  // namespace

void CanArbiter::join(std::shared_ptr<CanSeat> seat, const can::BusStatus& status) {
  tell(*seat, {.status = status});
  members_.push_back({std::move(seat)});
}

void CanArbiter::leave(const std::shared_ptr<CanSeat>& seat) {
  for (Member& member : members_) {
    member.leaving = member.leaving || member.seat == seat;
  }
}

CanArbiter::Member* CanArbiter::next(TimePoint free_at, TimePoint now) {
  members_.remove_if([](Member& member) { return member.leaving && !load_head(member); });
  // Frames that were waiting when the bus came free contend by identifier; later ones by arrival.
  const auto rank = [free_at](const Member& member) {
    return std::pair(std::max(member.ready_at(), free_at),
                     can::arbitration_rank(member.head->frame));
  };
  Member* winner = nullptr;
  for (Member& member : members_) {
    while (load_head(member) &&
           now - std::max(member.head->at, member.last_sent_at) > max_frame_age_) {
      drop(member, CanBus::Drop::too_old);
      member.stuck = true;
    }
    if (!member.head) {
      member.run = 0;
    } else if (winner == nullptr || rank(member) < rank(*winner)) {
      winner = &member;
    }
  }
  return winner;
}

can::Frame CanArbiter::take(Member& member, TimePoint now) {
  member.last_sent_at = now;
  member.stuck = false;
  if (++member.run >= longest_run_frames && member.seat->leaves_gaps.value() != 0) {
    member.run = 0;
    member.rests_until = now + quiet_frames * frame_time_;
    member.rest_ends_by = now + longest_rest_frames * frame_time_;
  }
  return std::exchange(member.head, std::nullopt)->frame;
}

void CanArbiter::drop(Member& member, CanBus::Drop reason) {
  member.head.reset();
  bus_.count(reason);
}

void CanArbiter::drop_all(CanBus::Drop reason) {
  for (Member& member : members_) {
    drop_queue(member, reason);
  }
}

void CanArbiter::clear(const std::string& group) {
  for (Member& member : members_) {
    if (member.seat->group == group) {
      drop_queue(member, CanBus::Drop::cleared);
    }
  }
}

void CanArbiter::drop_queue(Member& member, CanBus::Drop reason) {
  for (std::size_t left = CanSeat::queue_frames + 1; left > 0 && load_head(member); --left) {
    drop(member, reason);
  }
}

void CanArbiter::deliver(const can::Frame& frame, TimePoint at, const CanSeat* sender) {
  for (Member& member : members_) {
    if (at < member.rests_until) {
      extend_rest(member);
    }
    CanSeat& seat = *member.seat;
    if (&seat != sender && !member.leaving && (!seat.filter || seat.filter(frame))) {
      tell(seat, {{frame, at}});
    }
  }
}

void CanArbiter::extend_rest(Member& member) const {
  member.rests_until = std::min(Clock::now() + quiet_frames * frame_time_, member.rest_ends_by);
}

void CanArbiter::announce(const can::BusStatus& status) {
  constexpr std::array<std::uint8_t, 8> full{};
  frame_time_ = io::time_on_wire(can::data_frame({}, full), status.bitrate);
  for (const Member& member : members_) {
    tell(*member.seat, {.status = status});
  }
}

bool CanArbiter::load_head(Member& member) {
  if (CanSeat::Timed timed; !member.head && member.seat->outbound.pop(timed)) {
    member.head = timed;
    if (member.seat->outbound.size() == CanSeat::backlog_frames / 2) {
      member.seat->bell.ring();
    }
  }
  return member.head.has_value();
}

void CanArbiter::tell(CanSeat& seat, const CanSeat::News& news) {
  // After one loss nothing more is queued, so that the port never sees a stream with a hole in it.
  if (seat.lost.value() != 0 || !seat.inbound.push(news)) {
    seat.lost.add(1);
    bus_.count(CanBus::Drop::receive_queue_full);
  }
  seat.bell.ring();
}

}  // namespace fieldmux::actors
