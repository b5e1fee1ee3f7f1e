// Empties the taps that somebody watches, and keeps the latest lines. It runs in the API's actor.
#pragma once

#include <deque>

#include "actors/plant/tap.hpp"
#include "io/timer.hpp"
#include "protocols/trace/decoder.hpp"

namespace fieldmux::app {

class TrafficRecorder {
 public:
  /// The oldest lines make room.
  static constexpr std::size_t max_lines = 20'000;
  static constexpr std::size_t max_bytes = std::size_t{4} << 20;
  static constexpr Duration watch_length = 10s;

  TrafficRecorder(actors::Context& context, actors::Plant& plant);
  TrafficRecorder(const TrafficRecorder&) = delete;
  TrafficRecorder& operator=(const TrafficRecorder&) = delete;
  ~TrafficRecorder();

  /// Records it for the next `watch_length`. Returns how many pieces it has ever dropped.
  std::uint64_t watch(const trace::Source& source);

  /// Their numbers have no gaps.
  const std::deque<trace::Line>& lines() const { return lines_; }
  std::uint64_t last_number() const { return last_number_; }

 private:
  struct Watched {
    actors::Tap& tap;
    std::shared_ptr<const trace::Source> source;
    trace::Decoder decoder;
    std::uint64_t dropped = 0;
    TimePoint until;
  };

  void turn();
  bool drain_some(Watched& watched, TimePoint now, std::vector<trace::Line>& lines);
  void keep(std::vector<trace::Line> lines);

  actors::Plant& plant_;
  dataplane::Gauge& recording_;
  dataplane::Counter& recorded_;
  dataplane::Counter& dropped_;
  std::map<std::string, Watched> watched_;
  std::deque<trace::Line> lines_;
  std::size_t bytes_ = 0;
  std::uint64_t last_number_ = 0;
  io::Timer timer_;
};

}  // namespace fieldmux::app
