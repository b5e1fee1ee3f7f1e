#include "dataplane/snapshot.hpp"

#include <algorithm>
#include <bit>
#include <cassert>
#include <cstring>

namespace fieldmux::dataplane {
namespace {

static_assert(std::endian::native == std::endian::little, "byte 0 must be a word's lowest");
static_assert(std::atomic<std::uint64_t>::is_always_lock_free);

constexpr std::size_t word_bytes = 8;
constexpr std::size_t word_bits = 64;
constexpr std::uint64_t all_ones = ~std::uint64_t{0};

constexpr std::size_t divide_up(std::size_t count, std::size_t unit) {
  return (count + unit - 1) / unit;
}

/// Calls `visit(word, mask)` for each word that holds some of the bits `first` to `first + count`.
template <class Visit>
void for_each_word(std::size_t first, std::size_t count, Visit visit) {
  for (const std::size_t end = first + count; first < end;) {
    const std::size_t shift = first % word_bits;
    const std::size_t bits = std::min(word_bits - shift, end - first);
    visit(first / word_bits, all_ones >> (word_bits - bits) << shift);
    first += bits;
  }
}

}  // namespace

Snapshot::Snapshot(std::size_t size)
    : size_(size),
      data_(divide_up(size, page_bytes) * page_bytes / word_bytes),
      marks_{std::vector<Word>(data_.size() / 8), std::vector<Word>(data_.size() / 8)},
      stamps_(divide_up(size, page_bytes)) {}

void Snapshot::read(std::size_t at, std::span<std::uint8_t> out) const {
  assert(at + out.size() <= size_);
  const Word* from = data_.data() + at / word_bytes;
  std::uint8_t* to = out.data();
  const auto copy = [&](std::size_t skip, std::size_t count) {
    const std::uint64_t word = (from++)->load(std::memory_order_acquire) >> (8 * skip);
    std::memcpy(to, &word, count);
    to += count;
  };
  std::size_t left = out.size();
  if (const std::size_t skip = at % word_bytes; skip != 0 && left > 0) {
    const std::size_t count = std::min(word_bytes - skip, left);
    copy(skip, count);
    left -= count;
  }
  for (; left >= word_bytes; left -= word_bytes) {
    copy(0, word_bytes);  // A constant size compiles to one move.
  }
  if (left > 0) {
    copy(0, left);
  }
}

void Snapshot::read_bits(std::size_t first_bit, std::size_t count,
                         std::span<std::uint8_t> out) const {
  assert(divide_up(first_bit + count, 8) <= size_ && out.size() == divide_up(count, 8));
  for (std::size_t done = 0; done < count; done += 8) {
    const std::size_t bit = first_bit + done;
    const std::size_t bits = std::min<std::size_t>(8, count - done);
    std::array<std::uint8_t, 2> pair{};
    read(bit / 8, std::span(pair).first(divide_up(bit % 8 + bits, 8)));
    const unsigned window = (pair[0] | pair[1] << 8U) >> (bit % 8);
    out[done / 8] = static_cast<std::uint8_t>(window & ((1U << bits) - 1));
  }
}

Coverage Snapshot::coverage(Mark mark, Range range) const {
  assert(range.end() <= size_);
  const std::vector<Word>& words = marks_[static_cast<std::size_t>(mark)];
  bool any = false;
  bool all = true;
  for_each_word(range.at, range.size, [&](std::size_t word, std::uint64_t mask) {
    const std::uint64_t marked = words[word].load(std::memory_order_acquire) & mask;
    any = any || marked != 0;
    all = all && marked == mask;
  });
  if (!any) {
    return Coverage::none;
  }
  return all ? Coverage::all : Coverage::some;
}

TimePoint Snapshot::written_at() const { return written_at_.load(std::memory_order_acquire); }

void Snapshot::write(std::size_t at, std::span<const std::uint8_t> data) {
  assert(at + data.size() <= size_);
  for_each_word(8 * at, 8 * data.size(), [&](std::size_t word, std::uint64_t mask) {
    const auto take = [&data](std::size_t count) {
      std::uint64_t taken = 0;
      std::memcpy(&taken, data.data(), count);
      data = data.subspan(count);
      return taken;
    };
    // A constant size compiles to one move.
    const std::uint64_t bits = mask == all_ones ? take(word_bytes) : take(std::popcount(mask) / 8);
    update(data_[word], word * word_bytes / page_bytes, mask, bits << std::countr_zero(mask));
  });
}

void Snapshot::write_bits(std::size_t first_bit, std::size_t count,
                          std::span<const std::uint8_t> packed) {
  assert(divide_up(first_bit + count, 8) <= size_ && packed.size() == divide_up(count, 8));
  for (std::size_t done = 0; done < count; done += 8) {
    const std::size_t bit = first_bit + done;
    const unsigned mask = ((1U << std::min<std::size_t>(8, count - done)) - 1) << (bit % 8);
    const unsigned value = unsigned{packed[done / 8]} << (bit % 8);
    write_byte(bit / 8, static_cast<std::uint8_t>(mask), static_cast<std::uint8_t>(value));
    if (mask > 0xFF) {
      write_byte(bit / 8 + 1, static_cast<std::uint8_t>(mask >> 8),
                 static_cast<std::uint8_t>(value >> 8));
    }
  }
}

void Snapshot::fill(Range range, std::uint8_t value) {
  assert(range.end() <= size_);
  for_each_word(8 * range.at, 8 * range.size, [&](std::size_t word, std::uint64_t mask) {
    update(data_[word], word * word_bytes / page_bytes, mask, all_ones / 0xFF * value);
  });
}

void Snapshot::set(Mark mark, Range range, bool marked) {
  assert(range.end() <= size_);
  std::vector<Word>& words = marks_[static_cast<std::size_t>(mark)];
  for_each_word(range.at, range.size, [&](std::size_t word, std::uint64_t mask) {
    update(words[word], word * word_bits / page_bytes, mask, marked ? all_ones : 0);
  });
}

void Snapshot::set_written_at(TimePoint time) {
  written_at_.store(time, std::memory_order_release);
  time_changed_ = true;
}

void Snapshot::write_byte(std::size_t at, std::uint8_t mask, std::uint8_t value) {
  const std::size_t shift = 8 * (at % word_bytes);
  update(data_[at / word_bytes], at / page_bytes, std::uint64_t{mask} << shift,
         std::uint64_t{value} << shift);
}

void Snapshot::update(Word& word, std::size_t page, std::uint64_t mask, std::uint64_t bits) {
  const std::uint64_t before = word.load(std::memory_order_relaxed);  // Only this thread stores.
  const std::uint64_t after = (before & ~mask) | (bits & mask);
  if (after != before) {
    word.store(after, std::memory_order_release);
    stamps_[page].store(next_version_, std::memory_order_release);
    pages_changed_ = true;
  }
}

bool Snapshot::catch_up(const Snapshot& source, std::uint64_t version) {
  for (std::size_t page = 0; page < source.stamps_.size(); ++page) {
    const std::uint64_t stamp = source.stamps_[page].load(std::memory_order_acquire);
    if (stamp == stamps_[page].load(std::memory_order_relaxed)) {
      continue;
    }
    copy_page(source, page);
    const bool whole = source.holds(version);
    stamps_[page].store(whole ? stamp : withdrawn, std::memory_order_release);
    if (!whole) {
      return false;
    }
  }
  written_at_.store(source.written_at(), std::memory_order_release);
  return source.holds(version);
}

void Snapshot::copy_page(const Snapshot& source, std::size_t page) {
  const auto copy = [page](const std::vector<Word>& from, std::vector<Word>& to,
                           std::size_t page_words) {
    for (std::size_t word = page * page_words; word < (page + 1) * page_words; ++word) {
      to[word].store(from[word].load(std::memory_order_acquire), std::memory_order_release);
    }
  };
  copy(source.data_, data_, page_bytes / word_bytes);
  copy(source.marks_[0], marks_[0], page_bytes / word_bits);
  copy(source.marks_[1], marks_[1], page_bytes / word_bits);
}

}  // namespace fieldmux::dataplane
