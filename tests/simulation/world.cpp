#include "tests/simulation/world.hpp"

#include <algorithm>

#include "tests/simulation/values.hpp"

namespace fieldmux::simulation {
namespace {

constexpr std::uint64_t seeds_per_marathon = 200;
constexpr Duration audit_interval = 100ms;
constexpr unsigned most_steps_at_one_time = 100'000;

}  // namespace

void Tally::add(const Tally& other) {
  for (const auto& [what, times] : other.counts) {
    counts[what] += times;
  }
  slowest_recovery = std::max(slowest_recovery, other.slowest_recovery);
}

World::World(std::uint64_t seed, bool traces) : seed_(seed), random_(seed), traces_(traces) {
  for (std::uint64_t& rarity : rarity_) {
    rarity = random_.pick<std::uint64_t>({0, 0, 500, 50, 10});
  }
}

void World::offer_marathon() {
  is_marathon_ = seed_ % seeds_per_marathon == 0;
  if (is_marathon_) {
    rarity_.fill(5000);
  }
}

void World::at(TimePoint time, Action action) {
  events_.push_back({time, ++last_order_, std::move(action)});
  std::ranges::push_heap(events_, std::greater{});
}

void World::run(const Course& course, const Action& mischief) {
  calm_at_ = now_ + course.faults;
  const Duration longest_pause = random_.pick<Duration>({1s, 4s, 10s});
  while (!is_calm()) {
    pass(std::min(random_.between(0s, longest_pause), calm_at_ - now_));
    if (!is_marathon_) {
      mischief();
    }
  }
  recover(course);
  for (Watch* watch : watches_) {
    watch->report();
  }
}

void World::recover(const Course& course) {
  trace("world", "the faults have stopped");
  for (Source* source : sources_) {
    source->end_pause();
  }
  // A watchdog that the last fault has set off may run out after the values look right.
  const TimePoint deadline = calm_at_ + course.recovery;
  do {
    if (now_ > deadline) {
      fail(lapsed_, "not recovered: it still lapses");
    }
    await_current_values(deadline);
    tally_.slowest_recovery = now_ - calm_at_;
    lapsed_.clear();
    values_change_ = true;
    for (Source* source : sources_) {
      source->renew();
    }
    pass(course.proof);
  } while (!lapsed_.empty());
  await_current_values(std::max(deadline, now_ + course.proof));
}

void World::await_current_values(TimePoint deadline) {
  values_change_ = false;
  for (;; pass(audit_interval)) {
    const auto behind = std::ranges::find_if_not(watches_, &Watch::is_current);
    if (behind == watches_.end()) {
      return;
    }
    if (now_ >= deadline) {
      fail((*behind)->name(), "not recovered: it lacks the current value");
    }
  }
}

bool World::strikes(Noise kind) {
  constexpr std::array names = {"lost", "repeated", "late", "corrupt"};
  const auto index = static_cast<std::size_t>(kind);
  if (rarity_.at(index) == 0 || is_calm() || !random_.one_in(rarity_.at(index))) {
    return false;
  }
  count(names.at(index));
  trace("noise", names.at(index));
  return true;
}

void World::afflict(Victim& victim, Outage outage) {
  if (victim.afflicted || now_ + outage.length >= calm_at_) {
    return;
  }
  victim.afflicted = true;
  count(outage.kind);
  trace(victim.name, fmt::format("{} for {} ms", outage.kind, outage.length / 1ms));
  outage.begin();
  after(outage.length, [this, &victim, end = std::move(outage.end)] {
    trace(victim.name, "its outage ends");
    victim.afflicted = false;
    end();
  });
}

Duration World::outage_length() {
  return random_.between(1ms, random_.pick<Duration>({100ms, 1s, 3s, 12s}));
}

void World::trace(std::string_view who, std::string_view what) const {
  if (traces_) {
    fmt::print("{:10.6f} {}: {}\n", seconds_of(now_.time_since_epoch()), who, what);
  }
}

void World::fail(std::string_view who, std::string_view what) const {
  throw Failure(fmt::format("at {:.6f} s, {}: {}", seconds_of(now_.time_since_epoch()), who, what));
}

void World::pass(Duration time) {
  const TimePoint end = now_ + time;
  while (step(end)) {
  }
  now_ = end;
  for (const Watch* watch : watches_) {
    watch->check_age();
  }
}

/// Does the next thing, if that is due by `end`.
bool World::step(TimePoint end) {
  Timer* timer = nullptr;
  TimePoint next = events_.empty() ? never : events_.front().time;
  for (Timer* candidate : timers_) {
    if (candidate->due_ < next) {
      next = candidate->due_;
      timer = candidate;
    }
  }
  if (next > end) {
    return false;
  }
  steps_at_this_time_ = next > now_ ? 0 : steps_at_this_time_ + 1;
  if (steps_at_this_time_ > most_steps_at_one_time) {
    fail("world", "a machine spins");
  }
  now_ = std::max(now_, next);
  if (timer != nullptr) {
    timer->due_ = never;
    timer->action_();
    return true;
  }
  std::ranges::pop_heap(events_, std::greater{});
  const Action action = std::move(events_.back().action);
  events_.pop_back();
  action();
  return true;
}

}  // namespace fieldmux::simulation
