#include "tests/simulation/modbus/unit.hpp"

namespace fieldmux::simulation {

using namespace modbus;

Unit::Unit(World& world, UnitId given)
    : id(given), name(fmt::format("unit {}", number(given))), world_(world) {}

std::uint16_t Unit::add_inputs(std::size_t bytes) {
  inputs_.emplace_back(world_, bytes, [] {});
  return static_cast<std::uint16_t>((inputs_.size() - 1) * block_spacing);
}

std::uint16_t Unit::add_outputs(const Source& expected) {
  const auto address = static_cast<std::uint16_t>(outputs_.size() * block_spacing);
  outputs_.emplace_back(world_, expected, Watch::Kind::latched_output,
                        fmt::format("{} outputs at {}", name, address));
  return address;
}

Buffer Unit::serve(Bytes pdu) const {
  Buffer reply;
  modbus::serve(pdu, *this, {}, reply);
  return reply;
}

void Unit::forget_outputs() {
  for (Watch& watch : outputs_) {
    watch.see(std::nullopt);
  }
}

void Unit::allow_framing_time(Duration time) {
  for (Watch& watch : outputs_) {
    watch.allow(time);
  }
}

Exception Unit::execute(const Request& request, MutableBytes result) const {
  const std::size_t address = request.writes() ? request.write.first : request.read.first;
  const std::size_t block = address / block_spacing;
  if (address % block_spacing != 0 ||
      block >= (request.writes() ? outputs_.size() : inputs_.size())) {
    world_.fail(name, "it got a request that nobody sent");
  }
  if (request.writes()) {
    outputs_[block].see(request.values);
    return Exception::none;
  }
  return inputs_[block].read(result) ? Exception::none : Exception::device_failure;
}

}  // namespace fieldmux::simulation
