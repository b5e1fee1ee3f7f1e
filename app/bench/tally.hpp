// What the clients of `fieldmux bench` have seen. One thread fills it; tallies are added
// afterwards.
#pragma once

#include <array>
#include <bit>
#include <cmath>

#include "app/bench/conversation.hpp"
#include "protocols/core/time.hpp"

namespace fieldmux::app {

/// Counts durations in buckets that are less than 1% wide, so its size is fixed however long a run.
class Latencies {
 public:
  void add(Duration latency) {
    const auto nanoseconds = static_cast<std::uint64_t>(std::max(latency, Duration::zero()) / 1ns);
    const std::size_t shift = std::bit_width(nanoseconds >> precise_bits);
    ++buckets_[(shift << precise_bits) + (nanoseconds >> shift)];
    ++count_;
    longest_ = std::max(longest_, latency);
  }

  void add(const Latencies& other) {
    std::ranges::transform(buckets_, other.buckets_, buckets_.begin(), std::plus());
    count_ += other.count_;
    longest_ = std::max(longest_, other.longest_);
  }

  std::uint64_t count() const { return count_; }

  /// The top of the bucket, so it never errs on the short side. There must be a sample.
  Duration percentile(double percent) const {
    const double rank = std::ceil(percent / 100 * static_cast<double>(count_));
    std::size_t bucket = 0;
    for (std::uint64_t seen = buckets_[0]; static_cast<double>(seen) < rank;) {
      seen += buckets_[++bucket];
    }
    const std::size_t steps = bucket % (1U << precise_bits) + 1;
    return std::min<Duration>(longest_,
                              std::chrono::nanoseconds(steps << (bucket >> precise_bits)));
  }

 private:
  static constexpr unsigned precise_bits = 8;

  std::vector<std::uint64_t> buckets_ = std::vector<std::uint64_t>(64U << precise_bits);
  std::uint64_t count_ = 0;
  Duration longest_{};
};

inline constexpr std::array failure_names{"refused", "wrong", "timed_out", "disconnected",
                                          "unsent"};

struct Tally {
  struct Failures {
    std::uint64_t count = 0;
    std::string first;
  };

  void fail(Failure kind, std::uint64_t count, const std::string& words) {
    Failures& entry = failures[static_cast<std::size_t>(kind)];
    if (std::exchange(entry.count, entry.count + count) == 0) {
      entry.first = words;
    }
  }

  void add(const Tally& other) {
    latencies.add(other.latencies);
    writes += other.writes;
    frames_heard += other.frames_heard;
    shares.insert(shares.end(), other.shares.begin(), other.shares.end());
    elapsed = std::max(elapsed, other.elapsed);
    for (std::size_t kind = 0; kind < failures.size(); ++kind) {
      fail(static_cast<Failure>(kind), other.failures[kind].count, other.failures[kind].first);
    }
  }

  /// Of the good replies only.
  Latencies latencies;
  std::uint64_t writes = 0;
  std::uint64_t frames_heard = 0;
  /// The good replies of each client that asks.
  std::vector<std::uint64_t> shares;
  /// Up to the last reply, and at least as long as requests were due.
  Duration elapsed{};
  std::array<Failures, failure_names.size()> failures;
};

}  // namespace fieldmux::app
