#include "tests/simulation/values.hpp"

#include <algorithm>
#include <utility>

namespace fieldmux::simulation {

Source::Source(World& world, std::size_t bytes, Action changed)
    : world_(world),
      number_(static_cast<std::uint8_t>(world.sources_.size() + 1)),
      longest_life_(world.is_marathon() ? 1ms
                                        : world.random().pick<Duration>({60ms, 200ms, 1s, 20s})),
      changed_(std::move(changed)),
      value_(bytes),
      timer_(world, [this] { tick(); }) {
  world.sources_.push_back(this);
  compose(0, value_);
  timer_.set(world.now());
}

bool Source::read(MutableBytes out) const {
  if (!paused_) {
    std::ranges::copy(Bytes(value_).first(out.size()), out.begin());
  }
  return !paused_;
}

void Source::renew() {
  spans_.back().ended = std::min(spans_.back().ended, world_.now());
  spans_.emplace_back();
  compose(version(), value_);
  paused_ = false;
  changed_();
}

void Source::end_pause() {
  if (paused_) {
    renew();
  }
}

void Source::tick() {
  constexpr Duration time_between_pauses = 40s;
  Random& random = world_.random();
  const bool may_pause = !world_.is_calm() && !world_.is_marathon() && !paused_;
  if (may_pause && random.one_in(time_between_pauses / longest_life_)) {
    pause();
    timer_.set(world_.now() + world_.outage_length());
    return;
  }
  if (world_.values_change()) {
    renew();
  }
  timer_.set(world_.now() + random.between(longest_life_ / 10, longest_life_));
}

void Source::pause() {
  world_.count("idle source");
  world_.trace(fmt::format("source {}", number_), "has no value");
  paused_ = true;
  spans_.back().ended = world_.now();
  for (auto span = spans_.rbegin(); span != spans_.rend() && span->withdrawn == never; ++span) {
    span->withdrawn = world_.now();
  }
  changed_();
}

void Source::compose(std::uint32_t version, MutableBytes out) const {
  const std::uint64_t label = version << 8 | number_;
  std::uint64_t word = label | scramble(label) << 32;
  for (std::size_t at = 0; at < out.size(); ++at) {
    out[at] = static_cast<std::uint8_t>(word >> at % 8 * 8);
    word = at % 8 == 7 ? scramble(word) : word;
  }
}

std::uint32_t Source::identify(std::string_view who, Bytes data) const {
  const std::uint32_t label = Reader(data).u32le();
  if ((label & 0xFF) != number_) {
    world_.fail(who,
                fmt::format("a value under the wrong device: expected one of source {}, got {}",
                            number_, to_hex(data)));
  }
  expected_.resize(data.size());
  compose(label >> 8, expected_);
  if (label >> 8 > version() || !std::ranges::equal(data, expected_)) {
    world_.fail(who,
                fmt::format("a torn value: expected {}, got {}", to_hex(expected_), to_hex(data)));
  }
  return label >> 8;
}

Watch::Watch(World& world, const Source& source, Kind kind, std::string name)
    : world_(world), source_(source), kind_(kind), name_(std::move(name)) {
  world.watches_.push_back(this);
}

Watch::~Watch() {
  report();
  std::erase(world_.watches_, this);
}

void Watch::see(std::optional<Bytes> data) {
  check_age();
  if (!data) {
    if (std::exchange(shown_, std::nullopt)) {
      ++lapses_;
      world_.lapsed_ = name_;
      world_.trace(name_, "lapses");
    }
    return;
  }
  const std::uint32_t version = source_.identify(name_, *data);
  if (shown_ && version < *shown_) {
    world_.fail(name_, fmt::format("an old value: version {} after {}", version, *shown_));
  }
  if (kind_ == Kind::latched_output &&
      source_.withdrawn(version) < world_.now() - timeout_ - world_.longest_delay()) {
    world_.fail(name_, fmt::format("not idle on time: version {} is still written", version));
  }
  values_ += shown_ != version ? 1 : 0;
  shown_ = version;
  check_age();
}

void Watch::check_age() const {
  const Duration limit = timeout_ + world_.longest_delay();
  if (shown_ && kind_ != Kind::latched_output && source_.ended(*shown_) < world_.now() - limit) {
    world_.fail(name_,
                fmt::format("{}: version {} ended {} ms ago, and the limit is {} ms",
                            kind_ == Kind::input ? "stale shown as healthy" : "not idle on time",
                            *shown_, (world_.now() - source_.ended(*shown_)) / 1ms, limit / 1ms));
  }
}

void Watch::report() {
  const bool is_input = kind_ == Kind::input;
  world_.count(is_input ? "input values" : "output values", std::exchange(values_, 0));
  world_.count(is_input ? "inputs went stale" : "outputs went idle", std::exchange(lapses_, 0));
}

}  // namespace fieldmux::simulation
