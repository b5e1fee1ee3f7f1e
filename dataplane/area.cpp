#include "dataplane/area.hpp"

#include <algorithm>

namespace fieldmux::dataplane {

Area::Area(std::size_t size) : size_(size) { back_buffer(0, 0, size).version_ = 0; }

void Area::make_room(std::size_t bytes) {
  const std::size_t room = read([](const Snapshot& snapshot) { return snapshot.size_; });
  for (bool published = bytes <= room; !published;) {
    const Draft draft = prepare(std::max(bytes, 2 * room));
    draft.snapshot.time_changed_ = true;  // Nothing else has changed, but it must be published.
    published = publish(draft);
  }
}

Snapshot& Area::back_buffer(std::size_t lane, std::size_t slot, std::size_t bytes) {
  // Relaxed: only this lane stores to its slots.
  Snapshot* back = snapshots_[slot].load(std::memory_order_relaxed);
  if (back == nullptr || back->size_ < bytes) {
    back = owned_[lane].emplace_back(std::make_unique<Snapshot>(bytes)).get();
    snapshots_[slot].store(back, std::memory_order_release);
  }
  // Relaxed: every later store to the snapshot releases, and so carries this one with it.
  back->version_.store(Snapshot::withdrawn, std::memory_order_relaxed);
  return *back;
}

Area::Draft Area::prepare(std::size_t least_bytes) {
  const std::size_t lane = this_lane();
  const std::size_t slot = 2 * lane + (last_published_[lane] ^ 1U);
  for (;;) {
    const std::uint64_t front = front_.load(std::memory_order_acquire);
    const Snapshot& source = snapshot_of(front);
    Snapshot& back = back_buffer(lane, slot, std::max(source.size_, least_bytes));
    if (back.catch_up(source, front)) {
      back.next_version_ = (front / slots + 1) * slots + slot;
      back.pages_changed_ = false;
      back.time_changed_ = false;
      return {back, front};
    }
  }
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
