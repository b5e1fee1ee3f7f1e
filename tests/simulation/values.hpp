// Values that say where and when they were made, and the safety checks on whoever shows them.
//
// A value is its source's number, three bytes of version, and then bytes that follow from both.
#pragma once

#include <optional>

#include "protocols/core/bytes.hpp"
#include "tests/simulation/world.hpp"

namespace fieldmux::simulation {

/// A device's inputs or a controller's outputs. It keeps changing, and now and then has no value.
/// It must last as long as the world runs.
class Source {
 public:
  /// `bytes` is at least 6. `changed` is never called from here.
  Source(World& world, std::size_t bytes, Action changed);

  std::size_t bytes() const { return value_.size(); }
  /// Fills `out` with the start of the value, or returns false when there is none.
  bool read(MutableBytes out) const;
  void renew();
  void end_pause();

  std::uint32_t version() const { return static_cast<std::uint32_t>(spans_.size() - 1); }
  /// The version of `data`. The run fails unless it is a whole value of this source.
  std::uint32_t identify(std::string_view who, Bytes data) const;
  /// When a version gave way to another or to none, and when the next pause began.
  TimePoint ended(std::uint32_t version) const { return spans_.at(version).ended; }
  TimePoint withdrawn(std::uint32_t version) const { return spans_.at(version).withdrawn; }

 private:
  struct Span {
    TimePoint ended = never;
    TimePoint withdrawn = never;
  };

  void tick();
  void pause();
  void compose(std::uint32_t version, MutableBytes out) const;

  World& world_;
  const std::uint8_t number_;
  const Duration longest_life_;
  const Action changed_;
  std::vector<Span> spans_{1};
  Buffer value_;
  mutable Buffer expected_;
  bool paused_ = false;
  Timer timer_;
};

/// One place where a source's values end up.
class Watch {
 public:
  enum class Kind {
    input,
    output,
    /// An output that keeps its value for want of a way to say "idle".
    latched_output,
  };

  Watch(World& world, const Source& source, Kind kind, std::string name);
  Watch(const Watch&) = delete;
  Watch& operator=(const Watch&) = delete;
  ~Watch();

  /// A value may be shown for this long after its end, and for the medium's longest delay. It never
  /// shrinks, since a connection with earlier settings may still be open.
  void allow(Duration timeout) { timeout_ = std::max(timeout_, timeout); }
  /// What is now shown as good, or nothing for stale or idle.
  void see(std::optional<Bytes> data);
  void check_age() const;

  bool is_good() const { return shown_.has_value(); }
  bool is_current() const { return shown_ == source_.version(); }
  const std::string& name() const { return name_; }
  /// Adds what it has seen to the tally.
  void report();

 private:
  World& world_;
  const Source& source_;
  const Kind kind_;
  const std::string name_;
  Duration timeout_{};
  std::optional<std::uint32_t> shown_;
  std::uint64_t values_ = 0;
  std::uint64_t lapses_ = 0;
};

}  // namespace fieldmux::simulation
