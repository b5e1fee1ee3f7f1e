#include "actors/enip/assemblies.hpp"

#include "actors/modbus/command_board.hpp"
#include "config/endpoints/gw7472.hpp"
#include "protocols/profiles/gw7472.hpp"

namespace fieldmux::actors {

Assemblies::Assemblies(const Context& context, Plant& plant, const config::EnipAdapter& settings)
    : settings_(settings), image_(plant.shared<SharedImage>(settings.image)) {
  if (settings.profile) {
    board_ = &plant.shared<CommandBoard>(settings.profile->client.name);
  }
  for (const auto& [instance, blocks] : settings.blocks) {
    std::ranges::transform(blocks, std::back_inserter(ranges_[instance]), range_of);
  }
  for (const enip::AssemblySettings& output : settings.wire.outputs) {
    outputs_.try_emplace(output.instance, context, image_, ranges_.at(output.instance),
                         plant.metrics_of(settings));
  }
}

bool Assemblies::read(std::uint16_t instance, MutableBytes data) const {
  if (board_ != nullptr && instance == profiles::gw7472::status_instance) {
    board_->read_codes(data);
    return true;
  }
  if (outputs_.contains(instance)) {
    image_.read_output_parts(ranges_.at(instance), data);
    return true;
  }
  return image_.read_input_parts(ranges_.at(instance), data) || !settings_.withhold_stale;
}

bool Assemblies::write(std::uint16_t instance, Bytes data) const {
  return image_.write_output_parts(ranges_.at(instance), data);
}

void Assemblies::idle_unowned() const {
  for (const auto& output : outputs_) {
    // The end of a claim leaves its outputs idle.
    dataplane::OutputClaim(image_, ranges_.at(output.first)).acquire();
  }
}

bool Assemblies::claim(enip::IoHandle owner, std::uint16_t instance) {
  const std::lock_guard lock(mutex_);
  ControllerOutputs& outputs = outputs_.at(instance);
  if (!outputs.connect()) {
    return false;
  }
  owners_[owner] = &outputs;
  return true;
}

void Assemblies::apply(enip::IoHandle owner, Bytes data) {
  const std::lock_guard lock(mutex_);
  if (const auto found = owners_.find(owner); found != owners_.end()) {
    found->second->write(data);
  }
}

void Assemblies::idle(enip::IoHandle owner) {
  const std::lock_guard lock(mutex_);
  if (const auto found = owners_.find(owner); found != owners_.end()) {
    found->second->idle();
  }
}

void Assemblies::release(enip::IoHandle owner, bool timed_out) {
  const std::lock_guard lock(mutex_);
  if (const auto entry = owners_.extract(owner)) {
    entry.mapped()->disconnect(timed_out);
  }
}

}  // namespace fieldmux::actors
