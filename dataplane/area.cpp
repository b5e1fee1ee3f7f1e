#include "dataplane/area.hpp"

namespace fieldmux::dataplane {

Area::Area(std::size_t size) : size_(size) { snapshots_[0] = std::make_unique<Snapshot>(size); }

Area::Draft Area::prepare() {
  const std::size_t lane = this_lane();
  const std::size_t slot = 2 * lane + (last_published_[lane] ^ 1U);
  if (!snapshots_[slot]) {
    snapshots_[slot] = std::make_unique<Snapshot>(size_);
  }
  Snapshot& back = *snapshots_[slot];
  // Relaxed: every later store to the snapshot releases, and so carries this one with it.
  back.version_.store(Snapshot::withdrawn, std::memory_order_relaxed);
  std::uint64_t front = 0;
  do {
    front = front_.load(std::memory_order_acquire);
  } while (!back.catch_up(snapshot_of(front), front));
  back.next_version_ = (front / slots + 1) * slots + slot;
  back.pages_changed_ = false;
  back.time_changed_ = false;
  return {back, front};
}

bool Area::publish(const Draft& draft) {
  Snapshot& back = draft.snapshot;
  if (!back.pages_changed_ && !back.time_changed_) {
    return true;
  }
  // Relaxed: the swap below releases it, with the contents, to whoever loads `front_`.
  back.version_.store(back.next_version_, std::memory_order_relaxed);
  std::uint64_t expected = draft.based_on;
  if (!front_.compare_exchange_strong(expected, back.next_version_, std::memory_order_acq_rel)) {
    return false;
  }
  last_published_[this_lane()] ^= 1U;
  return true;
}

}  // namespace fieldmux::dataplane
