// One run of the simulation: its fake clock, its chance, and its course from faults to recovery.
// Everything in it belongs to one thread.
#pragma once

#include <fmt/core.h>

#include <array>
#include <functional>
#include <map>
#include <stdexcept>
#include <string>
#include <vector>

#include "tests/simulation/random.hpp"

namespace fieldmux::simulation {

class Source;
class Timer;
class Watch;

using Action = std::function<void()>;

/// A check that did not hold.
struct Failure : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// What may befall any one frame. A seed leaves some kinds out, so that they cannot mask the rest.
enum class Noise { lost, repeated, late, corrupt };

/// What happened in one run, or in several.
struct Tally {
  std::map<std::string_view, std::uint64_t> counts;
  Duration slowest_recovery{};

  void add(const Tally& other);
  bool operator==(const Tally&) const = default;
};

/// Something that suffers one outage at a time.
struct Victim {
  std::string name;
  bool afflicted = false;
};

struct Outage {
  std::string_view kind;
  Duration length;
  Action begin;
  Action end;
};

struct Course {
  Duration faults;
  /// From the last fault until every value is current again.
  Duration recovery;
  /// How long none may lapse after that.
  Duration proof;
};

class World {
 public:
  World(std::uint64_t seed, bool traces);
  World(const World&) = delete;
  World& operator=(const World&) = delete;

  TimePoint now() const { return now_; }
  Random& random() { return random_; }
  /// For a network with 16-bit counters, before it is built. A few seeds then have no outages,
  /// little noise, and traffic that is fast enough to wrap them.
  void offer_marathon();
  bool is_marathon() const { return is_marathon_; }

  /// Actions of one moment run in the order given. None can be withdrawn.
  void at(TimePoint time, Action action);
  void after(Duration pause, Action action) { at(now_ + pause, std::move(action)); }

  /// Calls `mischief` every few seconds while the faults last, then checks the recovery.
  void run(const Course& course, const Action& mischief);
  bool is_calm() const { return now_ >= calm_at_; }
  /// While they stand still, only the product's own repairs can bring a lost value back.
  bool values_change() const { return values_change_; }
  bool strikes(Noise kind);
  /// It does nothing if the victim has an outage already, or this one would outlast the faults.
  void afflict(Victim& victim, Outage outage);
  Duration outage_length();

  /// A medium has delivered something that was sent then. No receiver can know that age.
  void delivered(TimePoint sent) { longest_delay_ = std::max(longest_delay_, now_ - sent); }
  Duration longest_delay() const { return longest_delay_; }

  /// `what` must be a literal.
  void count(std::string_view what, std::uint64_t times = 1) { tally_.counts[what] += times; }
  const Tally& tally() const { return tally_; }
  bool traces() const { return traces_; }
  void trace(std::string_view who, std::string_view what) const;
  [[noreturn]] void fail(std::string_view who, std::string_view what) const;

 private:
  friend class Source;
  friend class Timer;
  friend class Watch;

  struct Event {
    TimePoint time;
    std::uint64_t order;
    Action action;

    bool operator>(const Event& other) const {
      return time != other.time ? time > other.time : order > other.order;
    }
  };

  bool step(TimePoint end);
  void pass(Duration time);
  void await_current_values(TimePoint deadline);
  void recover(const Course& course);

  const std::uint64_t seed_;
  Random random_;
  const bool traces_;
  bool is_marathon_ = false;
  /// By `Noise`: one frame in so many is struck, or none for 0.
  std::array<std::uint64_t, 4> rarity_{};
  TimePoint now_;
  TimePoint calm_at_ = never;
  bool values_change_ = true;
  Duration longest_delay_{};
  Tally tally_;

  /// A heap.
  std::vector<Event> events_;
  std::uint64_t last_order_ = 0;
  unsigned steps_at_this_time_ = 0;
  std::vector<Timer*> timers_;
  std::vector<Source*> sources_;
  std::vector<Watch*> watches_;
  /// The watch that last lost a good value.
  std::string lapsed_;
};

/// Stands for the timer that an actor keeps for its machine. Its action must not destroy it.
class Timer {
 public:
  Timer(World& world, Action action) : world_(world), action_(std::move(action)) {
    world.timers_.push_back(this);
  }
  Timer(const Timer&) = delete;
  Timer& operator=(const Timer&) = delete;
  ~Timer() { std::erase(world_.timers_, this); }

  void set(TimePoint due) { due_ = due; }

 private:
  friend class World;

  World& world_;
  Action action_;
  TimePoint due_ = never;
};

}  // namespace fieldmux::simulation
