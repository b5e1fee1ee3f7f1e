// The inputs or the outputs of an image: bytes that any thread may read or write with no lock.
//
// Each writing thread has two buffers. It brings the one that it did not publish last up to date,
// edits it, and makes it the front buffer with one compare-and-swap. If another writer got there
// first, it starts again from that writer's version, so no write is lost. A reader copies from the
// front buffer and then checks that the buffer was not reused meanwhile. Nobody ever waits for a
// thread that has stalled.
#pragma once

#include <array>
#include <atomic>
#include <memory>

#include "dataplane/lane.hpp"
#include "dataplane/snapshot.hpp"

namespace fieldmux::dataplane {

class Area {
 public:
  explicit Area(std::size_t size);

  /// What clients may address. It changes only when the configuration does.
  // Acquire, paired with `set_size`: what was written to prepare those bytes is visible.
  std::size_t size() const { return size_.load(std::memory_order_acquire); }

  // One thread at a time, while others read and write.

  /// From its return on, ranges up to `bytes` may be read and written. The room never shrinks, so a
  /// range that was once valid stays so.
  void make_room(std::size_t bytes);
  void set_size(std::size_t bytes) { size_.store(bytes, std::memory_order_release); }

  /// Returns `view(const Snapshot&)` for one published version. It allocates nothing. `view` may
  /// run more than once, and only its last run saw a whole version, so it must only copy.
  template <class View>
  auto read(View view) const {
    for (;;) {
      // Acquire, paired with `publish`: the snapshot's contents are complete.
      const std::uint64_t version = front_.load(std::memory_order_acquire);
      const Snapshot& snapshot = snapshot_of(version);
      auto result = view(snapshot);
      if (snapshot.holds(version)) {
        return result;
      }
    }
  }

  /// Publishes all that `edit(Snapshot&)` changes as one step, and returns whether any byte or
  /// mark changed. `edit` may run more than once, each time on a whole version. It allocates only
  /// on a thread's first two writes, and again after `make_room`.
  template <class Edit>
  bool write(Edit edit) {
    for (;;) {
      const Draft draft = prepare();
      edit(draft.snapshot);
      if (publish(draft)) {
        return draft.snapshot.pages_changed_;
      }
    }
  }

 private:
  static constexpr std::size_t slots = 2 * max_lanes;

  struct Draft {
    Snapshot& snapshot;
    std::uint64_t based_on;
  };

  /// A version is a count of publications times `slots`, plus the slot of its snapshot.
  const Snapshot& snapshot_of(std::uint64_t version) const {
    // Acquire, paired with `back_buffer`: the snapshot has been constructed.
    return *snapshots_[version % slots].load(std::memory_order_acquire);
  }
  Snapshot& back_buffer(std::size_t lane, std::size_t slot, std::size_t bytes);
  Draft prepare(std::size_t least_bytes = 0);
  bool publish(const Draft& draft);

  std::atomic<std::size_t> size_;
  /// A slot is filled by its lane's thread before any version that names it is published.
  std::array<std::atomic<Snapshot*>, slots> snapshots_{};
  /// By lane. One that has been outgrown is kept, since a slow reader may still be in it. The room
  /// doubles each time, so they add up to less than the latest.
  std::array<std::vector<std::unique_ptr<Snapshot>>, max_lanes> owned_;
  alignas(cache_line_bytes) std::atomic<std::uint64_t> front_{0};
  /// For each lane, which of its two buffers it published last.
  alignas(cache_line_bytes) std::array<std::uint8_t, max_lanes> last_published_{};
};

}  // namespace fieldmux::dataplane
