// The requests that wait for a link: in order within each source, and the sources in turn.
#pragma once

#include <functional>
#include <list>
#include <optional>
#include <unordered_map>
#include <vector>

#include "protocols/modbus/transaction.hpp"

namespace fieldmux::modbus {

/// A submission and what has become of it so far.
struct Job {
  Submission request;
  TimePoint submitted;
  TimePoint expires;
  unsigned attempts = 0;
  Duration queue_wait{};
  Duration occupied{};
  std::optional<Trouble> trouble;
};

class RequestQueue {
 public:
  using Test = std::function<bool(const Job&)>;

  RequestQueue(std::size_t limit, std::size_t source_limit)
      : limit_(limit), source_limit_(source_limit) {}

  std::size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  bool holds(SourceId source) const { return index_.contains(source); }
  bool has_room_for(SourceId source) const;

  void push(Job job);
  /// Returns a job to the head of its source's line, room or not.
  void put_back(Job job);

  /// The first job that passes, among those at the head of a line. Its source goes last.
  std::optional<Job> take_next(const Test& test);
  /// From the head of each line, jobs for as long as they pass. No source loses its turn.
  std::vector<Job> take_leading(const Test& test);
  std::vector<Job> take_all(const Test& test);
  std::vector<Job> take_expired(TimePoint now);
  void drop(SourceId source);

  /// No job expires before this.
  TimePoint next_expiry() const { return empty() ? never : next_expiry_; }

 private:
  /// One source's jobs; never empty.
  using Line = std::list<Job>;

  Line& admit(const Job& job);
  std::vector<Job> take(const Test& test, bool leading_only);

  std::size_t limit_;
  std::size_t source_limit_;
  std::size_t size_ = 0;
  std::list<Line> turns_;
  std::unordered_map<SourceId, std::list<Line>::iterator> index_;
  TimePoint next_expiry_ = never;
};

}  // namespace fieldmux::modbus
