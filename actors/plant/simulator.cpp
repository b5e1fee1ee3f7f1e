// A field endpoint with no devices: it loops outputs back to inputs, and makes waves.
#include "config/endpoints/simulator.hpp"

#include <cmath>
#include <deque>
#include <numbers>

#include "actors/endpoints.hpp"
#include "actors/plant/field_inputs.hpp"
#include "actors/runtime/actor.hpp"

namespace fieldmux::actors {
namespace {

Buffer value_of(const config::Wave& wave, Duration elapsed) {
  const double phase = seconds_of(elapsed % wave.period) / seconds_of(wave.period);
  const auto span = static_cast<double>(wave.max - wave.min);
  const double rise = wave.shape == config::Wave::Shape::ramp
                          ? std::floor(phase * (span + 1))
                          : std::round(span * (1 + std::sin(2 * std::numbers::pi * phase)) / 2);
  Buffer bytes;
  Writer(bytes).u32be(static_cast<std::uint32_t>(wave.min + static_cast<std::int64_t>(rise)));
  bytes.erase(bytes.begin(), bytes.end() - static_cast<std::ptrdiff_t>(wave.block.bytes));
  return bytes;
}

class Simulator {
 public:
  using Handle = Inbox<>;

  Simulator(Context& context, Plant& plant, const config::Simulator& settings)
      : settings_(settings),
        image_(plant.shared<SharedImage>(settings.image)),
        timer_(context, [this] { move_waves(); }) {
    for (const config::Loopback& loopback : settings.loopbacks) {
      add_block(looped_, loopback.to);
    }
    for (const config::Wave& wave : settings.waves) {
      add_block(waves_, wave.block);
    }
    if (!looped_.empty()) {
      watch_.emplace(context, image_, config::Area::outputs, [this] { loop_back(); });
      loop_back();
    }
    if (!waves_.empty()) {
      move_waves();
    }
  }

 private:
  void add_block(std::deque<dataplane::DeviceInputs>& blocks, config::Block block) {
    blocks.emplace_back(image_, std::vector{range_of(block)}, dataplane::OnFault::hold,
                        std::nullopt);
  }

  void loop_back() {
    for (std::size_t index = 0; index < looped_.size(); ++index) {
      const config::Loopback& loopback = settings_.loopbacks[index];
      Buffer data(loopback.to.bytes);
      // Like a device that is told "idle", it keeps what it last had.
      std::ignore = image_.pull_outputs(loopback.from, data);
      looped_[index].update(0, data);
    }
  }

  void move_waves() {
    const TimePoint now = Clock::now();
    for (std::size_t index = 0; index < waves_.size(); ++index) {
      waves_[index].update(0, value_of(settings_.waves[index], now - started_at_));
    }
    timer_.set(next_tick(started_at_, settings_.interval, now));
  }

  const config::Simulator& settings_;
  SharedImage& image_;
  const TimePoint started_at_ = Clock::now();
  std::deque<dataplane::DeviceInputs> looped_;
  std::deque<dataplane::DeviceInputs> waves_;
  std::optional<ImageWatch> watch_;
  io::Timer timer_;
};

}  // namespace

Prepared prepare(Plant& plant, const config::Simulator& settings) {
  return std::vector{on_field_loop<Simulator>(plant, settings)};
}

}  // namespace fieldmux::actors
