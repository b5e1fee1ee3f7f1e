#include "app/api/traffic_recorder.hpp"

namespace fieldmux::app {
namespace {

/// Decoding gets about a fifth of the control loop. What it does not reach, the taps drop.
constexpr Duration work_per_turn = 4ms;
constexpr Duration pause_between_turns = 20ms;
/// From one tap, before the others have their share.
constexpr int pieces_per_round = 16;

}  // namespace

TrafficRecorder::TrafficRecorder(actors::Context& context, actors::Plant& plant)
    : plant_(plant),
      recording_(plant.metrics().gauge("fieldmux_traffic_sources",
                                       "Sources whose traffic is being recorded.")),
      recorded_(plant.metrics().counter("fieldmux_traffic_lines_total",
                                        "Lines of traffic that were recorded.")),
      dropped_(plant.metrics().counter("fieldmux_traffic_dropped_total",
                                       "Frames, reads and writes that came too fast to record.")),
      timer_(context, [this] { turn(); }) {}

TrafficRecorder::~TrafficRecorder() {
  for (const auto& entry : watched_) {
    entry.second.tap.set_on(false);
  }
  recording_.set(0.0);
}

std::uint64_t TrafficRecorder::watch(const trace::Source& source) {
  auto found = watched_.find(source.name);
  // A reload may have given the name to something else.
  if (found == watched_.end() || *found->second.source != source) {
    watched_.erase(source.name);
    actors::Tap& tap = tap_of(plant_, source.name);
    for (trace::Piece old; !tap.is_on() && tap.take(old);) {
    }
    found = watched_
                .emplace(source.name, Watched{tap, std::make_shared<const trace::Source>(source),
                                              trace::Decoder(source), tap.dropped()})
                .first;
  }
  Watched& watched = found->second;
  watched.until = Clock::now() + watch_length;
  watched.tap.set_on(true);
  recording_.set(static_cast<double>(watched_.size()));
  if (!timer_.pending()) {
    timer_.set_after(pause_between_turns);
  }
  return watched.tap.dropped();
}

void TrafficRecorder::turn() {
  const TimePoint start = Clock::now();
  std::vector<trace::Line> lines;
  for (bool more = true; more && Clock::now() < start + work_per_turn;) {
    more = false;
    for (auto next = watched_.begin(); next != watched_.end();) {
      Watched& watched = next->second;
      watched.tap.set_on(start < watched.until);
      const bool has_more = drain_some(watched, start, lines);
      more = more || has_more;
      next = has_more || watched.tap.is_on() ? std::next(next) : watched_.erase(next);
    }
  }
  keep(std::move(lines));
  recording_.set(static_cast<double>(watched_.size()));
  if (!watched_.empty()) {
    timer_.set_after(pause_between_turns);
  }
}

/// Returns whether more may wait.
bool TrafficRecorder::drain_some(Watched& watched, TimePoint now, std::vector<trace::Line>& lines) {
  const std::size_t first = lines.size();
  int count = 0;
  for (trace::Piece piece; count < pieces_per_round && watched.tap.take(piece); ++count) {
    watched.decoder.take(std::exchange(piece, {}), lines);
  }
  if (count < pieces_per_round) {
    watched.decoder.advance(watched.tap.is_on() ? now : never, lines);
  }
  for (std::size_t index = first; index < lines.size(); ++index) {
    lines[index].source = watched.source;
  }
  const std::uint64_t dropped = watched.tap.dropped();
  dropped_.add(dropped - std::exchange(watched.dropped, dropped));
  return count == pieces_per_round;
}

void TrafficRecorder::keep(std::vector<trace::Line> lines) {
  std::vector<std::pair<TimePoint, std::size_t>> order;
  order.reserve(lines.size());
  for (const trace::Line& line : lines) {
    order.emplace_back(line.piece.at, order.size());
  }
  std::ranges::sort(order);
  const auto wall_time = std::chrono::system_clock::now();
  const TimePoint now = Clock::now();
  for (const auto& [at, index] : order) {
    trace::Line& line = lines_.emplace_back(std::move(lines[index]));
    line.number = ++last_number_;
    line.time = wall_time - (now - at);
    bytes_ += line.piece.data.size();
    for (; lines_.size() > max_lines || bytes_ > max_bytes; lines_.pop_front()) {
      bytes_ -= lines_.front().piece.data.size();
    }
  }
  recorded_.add(lines.size());
}

}  // namespace fieldmux::app
