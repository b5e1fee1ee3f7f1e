#include "config/endpoints/gw7472.hpp"

#include <fmt/core.h>

#include "config/scope.hpp"
#include "protocols/profiles/gw7472.hpp"

namespace fieldmux::config {
namespace {

namespace box = fieldmux::profiles::gw7472;

struct Packing {
  std::uint16_t instance = 0;
  std::vector<std::size_t> commands;
  std::vector<Block> blocks;
  std::size_t bytes = 0;
};

}  // namespace

void Gw7472::read(Section& section, Scope& scope, EnipAdapter& adapter) {
  client.read(section);
  adapter.image = scope.use_image(section["image"]);
  adapter.wire.identity = box::identity();
  adapter.wire.config_instance = box::config_instance;
  adapter.wire.old_size_status = true;
}

void Gw7472::resolve(Scope& scope, EnipAdapter& adapter) {
  const ModbusClient* source = client.resolve(scope, adapter.image, enip::max_assembly_bytes);
  if (source == nullptr) {
    return;
  }
  Packing inputs{box::input_instance};
  Packing outputs{box::output_instance};
  for (const ModbusCommand& command : source->commands) {
    const std::size_t index = map.size();
    Packing& packing = command.poll.writes() ? outputs : inputs;
    const std::size_t at = packing.bytes;
    packing.commands.push_back(index);
    packing.blocks.push_back(command.block());
    packing.bytes += command.poll.bytes();
    map.push_back(fmt::format("{} command {}: assembly {} bytes {}-{}, status in {} byte {}",
                              client.name, index, packing.instance, at, packing.bytes - 1,
                              box::status_instance, index));
  }
  client.check_assembly(scope, *source, inputs.commands, "input", enip::max_assembly_bytes);
  client.check_assembly(scope, *source, outputs.commands, "output", enip::max_assembly_bytes);
  adapter.image = source->side.image;
  adapter.uses.emplace("images", adapter.image);
  adapter.add_assembly(Area::inputs, inputs.instance, std::move(inputs.blocks));
  adapter.add_assembly(Area::outputs, outputs.instance, std::move(outputs.blocks));
  adapter.wire.inputs.push_back(
      {box::status_instance, static_cast<std::uint16_t>(box::status_bytes(map.size()))});
}

}  // namespace fieldmux::config
