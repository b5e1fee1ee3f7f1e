#include "tests/simulation/images.hpp"

namespace fieldmux::simulation {

using dataplane::OnFault;

InputBlock::InputBlock(World& world, GatewayImage& gateway, dataplane::Range range,
                       std::size_t health_bit, const Source& source, std::string name)
    : world_(world),
      image_(gateway.image()),
      at_(range.at),
      health_bit_(health_bit),
      inputs_(image_, {range}, world.random().pick({OnFault::hold, OnFault::zero}), health_bit),
      watch_(world, source, Watch::Kind::input, std::move(name)),
      seen_(range.size) {}

void InputBlock::update(Bytes data) {
  if (data.size() != seen_.size()) {
    world_.fail(watch_.name(),
                fmt::format("a torn value: expected {} bytes, got {}", seen_.size(), to_hex(data)));
  }
  inputs_.update(0, data);
  look();
}

void InputBlock::fail() {
  inputs_.fail(0);
  look();
}

void InputBlock::look() {
  const bool is_fresh = image_.read_inputs(at_, seen_);
  std::uint8_t health = 0;
  image_.read_inputs(health_bit_ / 8, {&health, 1});
  if (is_fresh != ((health >> health_bit_ % 8 & 1) != 0)) {
    world_.fail(watch_.name(), "its health bit and its stale mark disagree");
  }
  watch_.see(is_fresh ? std::optional<Bytes>(seen_) : std::nullopt);
}

Controller::Controller(World& world, GatewayImage& gateway, std::size_t bytes, Action changed)
    : world_(world),
      image_(gateway.image()),
      range_(gateway.place_output(bytes)),
      claim_(image_, range_),
      changed_(std::move(changed)),
      value_(bytes),
      source_(world, bytes, [this] { drive(); }) {}

void Controller::drive() {
  claim_.acquire();
  if (source_.read(value_)) {
    claim_.write(value_);
  } else if (world_.random().one_in(2)) {
    claim_.make_idle();
  } else {
    claim_.release();
  }
  changed_();
}

DeviceOutputs::DeviceOutputs(World& world, const Source& source, std::string name)
    : image_({.output_bytes = source.bytes()}),
      claim_(image_, dataplane::Range{0, source.bytes()}),
      watch_(world, source, Watch::Kind::output, std::move(name)),
      seen_(source.bytes()) {}

void DeviceOutputs::write(Bytes data) {
  claim_.acquire();
  claim_.write(data);
  look();
}

void DeviceOutputs::make_idle() {
  if (claim_.held()) {
    claim_.make_idle();
  }
  look();
}

void DeviceOutputs::release() {
  claim_.release();
  look();
}

void DeviceOutputs::look() {
  watch_.see(image_.pull_outputs(0, seen_) ? std::optional<Bytes>(seen_) : std::nullopt);
}

}  // namespace fieldmux::simulation
