#include "actors/plant/field_inputs.hpp"

namespace fieldmux::actors {
namespace {

std::vector<dataplane::Range> ranges_of(const std::vector<FieldInputs::Block>& blocks) {
  std::vector<dataplane::Range> ranges(blocks.size());
  std::ranges::transform(blocks, ranges.begin(), &FieldInputs::Block::range);
  return ranges;
}

}  // namespace

FieldInputs::FieldInputs(Plant& plant, const config::FieldSide& side, std::size_t health_index,
                         const std::vector<Block>& blocks, const Metrics& device)
    : inputs_(plant.shared<SharedImage>(side.image), ranges_of(blocks),
              side.on_fault == config::OnFault::zero ? dataplane::OnFault::zero
                                                     : dataplane::OnFault::hold,
              side.health_bit(health_index)) {
  for (const Block& block : blocks) {
    const Metrics metrics = device.with("block", block.name);
    figures_.push_back(
        {metrics.gauge("fieldmux_block_healthy", "1 while a block's last exchange was good."),
         metrics.age("fieldmux_block_age_seconds", "Time since a block's last good exchange.")});
    if (block.range.size > 0) {
      plant.shared<SharedImage>(side.image).set_input_age(block.range.at, figures_.back().age);
    }
  }
}

void FieldInputs::update(std::size_t block, Bytes data) {
  inputs_.update(block, data);
  figures_[block].healthy.set(true);
  figures_[block].age.renew(Clock::now());
}

void FieldInputs::fail(std::size_t block) {
  inputs_.fail(block);
  figures_[block].healthy.set(false);
}

void FieldInputs::fail_all() {
  inputs_.fail_all();
  for (const Figures& figures : figures_) {
    figures.healthy.set(false);
  }
}

Facts identity_facts(const cip::Identity& identity) {
  return {{"name", identity.name},
          {"identity",
           fmt::format("vendor {}, device type {}, product code {}, revision {}.{}, serial {}",
                       identity.vendor, identity.device_type, identity.product_code,
                       identity.revision.major, identity.revision.minor, identity.serial)}};
}

dataplane::Gauge& device_up_gauge(const Metrics& device) {
  return device.gauge("fieldmux_device_up", "1 while the device exchanges data.");
}

}  // namespace fieldmux::actors
