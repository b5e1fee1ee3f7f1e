// One version of an area: its bytes, and two marks on each byte.
//
// Every word is atomic, because a slow reader may still be copying a snapshot when its writer
// starts to reuse it. Loads acquire and stores release, so a reader that saw any reused word also
// sees that the snapshot's version was withdrawn, and tries again. See `Area`.
#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <span>
#include <vector>

namespace fieldmux::dataplane {

using TimePoint = std::chrono::steady_clock::time_point;

/// A run of bytes in an area.
struct Range {
  std::size_t at = 0;
  std::size_t size = 0;

  std::size_t end() const { return at + size; }
};

enum class Mark {
  /// Nobody vouches for the byte: an input that is stale, or an output that is idle.
  unattended,
  /// A controller with a connection owns the output.
  claimed,
};

/// How many bytes of a range carry a mark. An empty range has none.
enum class Coverage { none, some, all };

class Snapshot {
 public:
  explicit Snapshot(std::size_t size);

  // Any thread. A range outside the area is a bug.

  void read(std::size_t at, std::span<std::uint8_t> out) const;
  /// Packs from the lowest bit of `out`, which must be just large enough; spare bits become 0.
  void read_bits(std::size_t first_bit, std::size_t count, std::span<std::uint8_t> out) const;
  Coverage coverage(Mark mark, Range range) const;
  TimePoint written_at() const;

  // The writer that is preparing it, inside `Area::write`.

  void write(std::size_t at, std::span<const std::uint8_t> data);
  void write_bits(std::size_t first_bit, std::size_t count, std::span<const std::uint8_t> packed);
  void fill(Range range, std::uint8_t value);
  void set(Mark mark, Range range, bool marked);
  void set_written_at(TimePoint time);

 private:
  friend class Area;
  using Word = std::atomic<std::uint64_t>;

  static constexpr std::size_t page_bytes = 256;
  static constexpr std::uint64_t withdrawn = ~std::uint64_t{0};

  bool holds(std::uint64_t version) const {
    return version_.load(std::memory_order_acquire) == version;
  }
  /// Becomes a copy of `source`, which is no larger, by copying the pages that differ. Fails if
  /// `source` stops holding `version` meanwhile, but keeps the pages that it got.
  bool catch_up(const Snapshot& source, std::uint64_t version);
  void copy_page(const Snapshot& source, std::size_t page);
  void update(Word& word, std::size_t page, std::uint64_t mask, std::uint64_t bits);
  void write_byte(std::size_t at, std::uint8_t mask, std::uint8_t value);

  const std::size_t size_;
  Word version_{withdrawn};
  std::atomic<TimePoint> written_at_{};
  std::vector<Word> data_;
  std::array<std::vector<Word>, 2> marks_;
  /// For each page, the version that last changed it. Equal stamps mean equal contents.
  std::vector<Word> stamps_;

  // The writer's own.
  std::uint64_t next_version_ = 0;
  bool pages_changed_ = false;
  bool time_changed_ = false;
};

}  // namespace fieldmux::dataplane
