#include "protocols/modbus/request_queue.hpp"

#include <utility>

namespace fieldmux::modbus {

bool RequestQueue::has_room_for(SourceId source) const {
  const auto found = index_.find(source);
  if (found == index_.end()) {
    return size_ < limit_;
  }
  // The reserve keeps a few greedy clients from locking out a poller.
  return found->second->size() < source_limit_ && size_ < limit_ - limit_ / 4;
}

void RequestQueue::push(Job job) {
  Line& line = admit(job);
  line.push_back(std::move(job));
}

void RequestQueue::put_back(Job job) {
  Line& line = admit(job);
  line.push_front(std::move(job));
}

std::optional<Job> RequestQueue::take_next(const Test& test) {
  const auto line = std::find_if(turns_.begin(), turns_.end(),
                                 [&](const Line& candidate) { return test(candidate.front()); });
  if (line == turns_.end()) {
    return std::nullopt;
  }
  Job job = std::move(line->front());
  line->pop_front();
  --size_;
  if (line->empty()) {
    drop(job.request.source);
  } else {
    turns_.splice(turns_.end(), turns_, line);
  }
  return job;
}

std::vector<Job> RequestQueue::take_leading(const Test& test) { return take(test, true); }

std::vector<Job> RequestQueue::take_all(const Test& test) { return take(test, false); }

std::vector<Job> RequestQueue::take_expired(TimePoint now) {
  if (now < next_expiry()) {
    return {};
  }
  next_expiry_ = never;
  return take_all([&](const Job& job) {
    if (now < job.expires) {
      next_expiry_ = std::min(next_expiry_, job.expires);
    }
    return now >= job.expires;
  });
}

void RequestQueue::drop(SourceId source) {
  if (const auto found = index_.find(source); found != index_.end()) {
    size_ -= found->second->size();
    turns_.erase(found->second);
    index_.erase(found);
  }
}

RequestQueue::Line& RequestQueue::admit(const Job& job) {
  next_expiry_ = std::min(next_expiry(), job.expires);
  ++size_;
  const auto [entry, is_new] = index_.try_emplace(job.request.source);
  if (is_new) {
    entry->second = turns_.emplace(turns_.end());
  }
  return *entry->second;
}

std::vector<Job> RequestQueue::take(const Test& test, bool leading_only) {
  std::vector<Job> taken;
  for (auto turn = turns_.begin(); turn != turns_.end();) {
    Line& line = *turn++;
    for (auto job = line.begin(); job != line.end();) {
      if (test(*job)) {
        taken.push_back(std::move(*job));
        job = line.erase(job);
        --size_;
      } else {
        job = leading_only ? line.end() : std::next(job);
      }
    }
    if (line.empty()) {
      drop(taken.back().request.source);
    }
  }
  return taken;
}

}  // namespace fieldmux::modbus
