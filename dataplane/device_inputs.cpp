#include "dataplane/device_inputs.hpp"

#include <algorithm>
#include <cassert>

namespace fieldmux::dataplane {

DeviceInputs::DeviceInputs(Image& image, std::vector<Range> blocks, OnFault on_fault,
                           std::optional<std::size_t> health_bit)
    : image_(image),
      blocks_(std::move(blocks)),
      on_fault_(on_fault),
      health_bit_(health_bit),
      fresh_(blocks_.size()) {
  fail_all();
}

void DeviceInputs::update(std::size_t block, std::span<const std::uint8_t> data) {
  const Range range = blocks_[block];
  assert(data.size() <= range.size);
  fresh_[block] = true;
  image_.write_inputs([&](Snapshot& inputs) {
    inputs.write(range.at, data);
    inputs.fill({range.at + data.size(), range.size - data.size()}, 0);
    inputs.set(Mark::unattended, range, false);
    write_health(inputs);
  });
}

void DeviceInputs::fail(std::size_t block) {
  fresh_[block] = false;
  image_.write_inputs([&](Snapshot& inputs) {
    make_stale(inputs, blocks_[block]);
    write_health(inputs);
  });
}

void DeviceInputs::fail_all() {
  std::fill(fresh_.begin(), fresh_.end(), false);
  image_.write_inputs([&](Snapshot& inputs) {
    for (const Range& range : blocks_) {
      make_stale(inputs, range);
    }
    write_health(inputs);
  });
}

bool DeviceInputs::healthy() const {
  return !fresh_.empty() && std::find(fresh_.begin(), fresh_.end(), false) == fresh_.end();
}

void DeviceInputs::make_stale(Snapshot& inputs, Range range) const {
  inputs.set(Mark::unattended, range, true);
  if (on_fault_ == OnFault::zero) {
    inputs.fill(range, 0);
  }
}

void DeviceInputs::write_health(Snapshot& inputs) const {
  if (health_bit_) {
    const std::uint8_t bit = healthy() ? 1 : 0;
    inputs.write_bits(*health_bit_, 1, {&bit, 1});
  }
}

}  // namespace fieldmux::dataplane
