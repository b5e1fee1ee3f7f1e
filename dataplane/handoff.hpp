// A bounded queue from any threads to one. It keeps order for each producing thread only.
#pragma once

#include <concurrentqueue/concurrentqueue.h>

#include <array>
#include <atomic>
#include <cstddef>
#include <new>
#include <utility>

namespace fieldmux::dataplane {

template <class Item>
class Handoff {
 public:
  explicit Handoff(std::size_t limit) : limit_(limit) {}

  /// Any thread. A full queue refuses the new item and keeps what it has.
  [[nodiscard]] bool push(Item item) {
    // Relaxed: the count only holds the limit; the queue itself publishes the item.
    if (size_.fetch_add(1, std::memory_order_relaxed) >= limit_) {
      size_.fetch_sub(1, std::memory_order_relaxed);
      return false;
    }
    if (!queue_.enqueue(std::move(item))) {
      size_.fetch_sub(1, std::memory_order_relaxed);
      throw std::bad_alloc();
    }
    return true;
  }

  /// The consumer. Returns false when there is nothing to take.
  bool pop(Item& item) {
    if (size() == 0 || !queue_.try_dequeue(item)) {
      return false;
    }
    size_.fetch_sub(1, std::memory_order_relaxed);
    return true;
  }

  /// The consumer. Hands over about what was queued when the call began, in batches, so that
  /// producers cannot keep it here. Call it again while `size()` is not 0.
  template <class Visit>
  void drain(Visit visit) {
    std::array<Item, batch_items> batch;
    for (std::size_t left = size(); left > 0;) {
      const std::size_t count = queue_.try_dequeue_bulk(batch.begin(), std::min(left, batch_items));
      if (count == 0) {
        return;
      }
      size_.fetch_sub(count, std::memory_order_relaxed);
      left -= count;
      for (std::size_t index = 0; index < count; ++index) {
        visit(std::move(batch[index]));
      }
    }
  }

  /// Any thread.
  std::size_t size() const { return size_.load(std::memory_order_relaxed); }
  std::size_t limit() const { return limit_; }

 private:
  static constexpr std::size_t batch_items = 32;

  const std::size_t limit_;
  std::atomic<std::size_t> size_{0};
  moodycamel::ConcurrentQueue<Item> queue_{0};
};

}  // namespace fieldmux::dataplane
