#include "io/events.hpp"

#include <deque>
#include <map>
#include <memory>
#include <mutex>

namespace fieldmux::io {
namespace {

/// The events are shared, so that a reader holds the lock only to copy pointers.
struct History {
  std::mutex mutex;
  std::deque<std::shared_ptr<const Event>> events;
  std::map<std::string, std::shared_ptr<const Event>, std::less<>> troubles;
  std::uint64_t count = 0;
};

History& history() {
  // Never destroyed: a thread may still log while the process exits.
  static History& instance = *new History;
  return instance;
}

}  // namespace

void record_event(LogLevel level, std::string source, std::string words) {
  const auto event = std::make_shared<Event>(
      Event{0, std::chrono::system_clock::now(), level, std::move(source), std::move(words)});
  History& all = history();
  const std::lock_guard lock(all.mutex);
  event->number = ++all.count;
  all.events.push_back(event);
  if (level >= LogLevel::warning) {
    all.troubles[event->source] = event;
  }
  if (all.events.size() > max_events) {
    const auto trouble = all.troubles.find(all.events.front()->source);
    if (trouble != all.troubles.end() && trouble->second == all.events.front()) {
      all.troubles.erase(trouble);
    }
    all.events.pop_front();
  }
}

std::vector<Event> events_after(std::uint64_t number) {
  History& all = history();
  std::unique_lock lock(all.mutex);
  const std::uint64_t wanted = std::min(all.count - std::min(number, all.count), all.events.size());
  const std::vector shared(all.events.end() - static_cast<std::ptrdiff_t>(wanted),
                           all.events.end());
  lock.unlock();
  std::vector<Event> events;
  events.reserve(shared.size());
  for (const auto& event : shared) {
    events.push_back(*event);
  }
  return events;
}

std::optional<Event> last_trouble(std::string_view source) {
  History& all = history();
  const std::lock_guard lock(all.mutex);
  const auto found = all.troubles.find(source);
  return found == all.troubles.end() ? std::nullopt : std::optional(*found->second);
}

}  // namespace fieldmux::io
