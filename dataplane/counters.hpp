// Figures for metrics. Any thread may add to them or read them, and none takes a lock: each loop
// counts in a cache line of its own, and a scrape adds the lines up.
//
// All accesses are relaxed, because no other data is published through a figure.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cstdint>

#include "dataplane/lane.hpp"

namespace fieldmux::dataplane {

/// Threads beyond this many share lines, which costs time but no counts.
inline constexpr std::size_t counter_lines = 8;

class Counter {
 public:
  void add(std::uint64_t count = 1) {
    lines_[this_lane() % counter_lines].count.fetch_add(count, std::memory_order_relaxed);
  }

  std::uint64_t value() const {
    std::uint64_t total = 0;
    for (const Line& line : lines_) {
      total += line.count.load(std::memory_order_relaxed);
    }
    return total;
  }

 private:
  struct alignas(cache_line_bytes) Line {
    std::atomic<std::uint64_t> count{0};
  };
  std::array<Line, counter_lines> lines_;
};

class Gauge {
 public:
  void set(double value) { value_.store(value, std::memory_order_relaxed); }
  void set(bool value) { set(value ? 1.0 : 0.0); }
  void add(double change) { value_.fetch_add(change, std::memory_order_relaxed); }
  double value() const { return value_.load(std::memory_order_relaxed); }

 private:
  std::atomic<double> value_{0};
};

/// Counts durations by size.
class Histogram {
 public:
  static constexpr std::array<std::int64_t, 12> bounds_us{
      10, 50, 250, 1'000, 2'500, 5'000, 10'000, 25'000, 50'000, 100'000, 500'000, 2'500'000};

  struct Totals {
    /// Not cumulative. The last bucket is for what passes every bound.
    std::array<std::uint64_t, bounds_us.size() + 1> buckets{};
    std::chrono::nanoseconds sum{};
  };

  void observe(std::chrono::nanoseconds duration, std::uint64_t times = 1) {
    const std::int64_t micros = std::chrono::ceil<std::chrono::microseconds>(duration).count();
    const auto bucket = std::ranges::lower_bound(bounds_us, micros) - bounds_us.begin();
    Line& line = lines_[this_lane() % counter_lines];
    line.buckets[bucket].fetch_add(times, std::memory_order_relaxed);
    line.sum_ns.fetch_add(duration.count() * times, std::memory_order_relaxed);
  }

  Totals totals() const {
    Totals totals;
    for (const Line& line : lines_) {
      for (std::size_t bucket = 0; bucket < totals.buckets.size(); ++bucket) {
        totals.buckets[bucket] += line.buckets[bucket].load(std::memory_order_relaxed);
      }
      totals.sum += std::chrono::nanoseconds(line.sum_ns.load(std::memory_order_relaxed));
    }
    return totals;
  }

 private:
  struct alignas(cache_line_bytes) Line {
    std::array<std::atomic<std::uint64_t>, bounds_us.size() + 1> buckets{};
    std::atomic<std::uint64_t> sum_ns{0};
  };
  std::array<Line, counter_lines> lines_;
};

}  // namespace fieldmux::dataplane
