#include "config/eds_export.hpp"

#include <fmt/format.h>

#include "config/endpoints/devicenet_slave.hpp"
#include "config/endpoints/enip_adapter.hpp"

namespace fieldmux::config {
namespace {

using devicenet::IoKind;
using eds::EnipConnection;
using eds::mask_of;

constexpr eds::KindMask strobe_only = mask_of(IoKind::strobe);
constexpr eds::KindMask every_kind =
    mask_of(IoKind::poll) | strobe_only | mask_of(IoKind::cos) | mask_of(IoKind::cyclic);

constexpr eds::KindMask all_but(IoKind kind) {
  return static_cast<eds::KindMask>(every_kind & ~mask_of(kind));
}

/// Returns its number, which is 0 for no data. What is already listed keeps its number.
unsigned list_point(eds::DeviceNetIo& io, const devicenet::DataPoint* point,
                    bool for_strobe = false) {
  if (point == nullptr || point->bytes() == 0) {
    return 0;
  }
  const bool fits_strobe = !point->is_output && point->bytes() <= devicenet::strobe_bytes;
  eds::DeviceNetIo::Data data{{.bytes = point->bytes(), .name = point->name},
                              fits_strobe ? every_kind : all_but(IoKind::strobe),
                              point->path()};
  if (for_strobe && !fits_strobe) {
    data.assembly = {.bytes = devicenet::strobe_bytes, .name = point->name + ", first 8 bytes"};
    data.suits = strobe_only;
  }
  auto& all = point->is_output ? io.outputs : io.inputs;
  for (const auto& [number, listed] : all) {
    if (listed == data) {
      return number;
    }
  }
  return all.emplace(all.size() + 1, std::move(data)).first->first;
}

eds::DeviceNetIo io_of(const devicenet::SlaveSettings& slave) {
  eds::DeviceNetIo io{.defaults = mask_of(IoKind::poll)};
  for (const devicenet::DataPoint& point : slave.points) {
    if (point.is_assembly()) {
      list_point(io, &point);
    }
  }
  const devicenet::IoPaths& paths = slave.paths;
  const unsigned output = list_point(io, slave.point(paths.output));
  const unsigned produced = list_point(io, slave.point(paths.production));
  io.connections = {
      {IoKind::poll, {every_kind, list_point(io, slave.point(paths.poll)), output}},
      {IoKind::strobe, {every_kind, list_point(io, slave.point(paths.strobe), true), 0}},
      {IoKind::cos, {all_but(IoKind::cyclic), produced, output}},
      {IoKind::cyclic, {all_but(IoKind::cos), produced, output}}};
  return io;
}

eds::Assembly assembly_of(std::string_view word, const enip::AssemblySettings& settings) {
  return {settings.instance, settings.bytes, fmt::format("{} {}", word, settings.instance)};
}

eds::EnipIo io_of(const enip::AdapterSettings& adapter) {
  using Type = EnipConnection::Type;
  eds::EnipIo io{.max_io_connections = adapter.max_io_connections,
                 .max_message_connections = adapter.max_message_connections};
  const auto usual_rpi =
      std::clamp<std::chrono::microseconds>(20ms, adapter.min_rpi, adapter.max_rpi);
  const eds::Assembly input = assembly_of("Input", adapter.inputs.at(0));
  const auto offer = [&](Type type, std::string name, EnipConnection::Direction output) {
    io.connections.push_back({.number = static_cast<unsigned>(io.connections.size() + 1),
                              .name = std::move(name),
                              .type = type,
                              .input = {input},
                              .output = std::move(output),
                              .config_instance = adapter.config_instance,
                              .rpi = {{adapter.min_rpi, adapter.max_rpi, usual_rpi}}});
  };
  if (!adapter.read_only && (adapter.outputs.at(0).bytes > 0 || input.bytes == 0)) {
    offer(Type::exclusive_owner, "Exclusive Owner",
          {.assembly = assembly_of("Output", adapter.outputs[0]), .run_idle_header = true});
  }
  if (input.bytes > 0 || io.connections.empty()) {
    offer(Type::input_only, "Input Only",
          {.assembly = {adapter.input_only_instance}, .heartbeat = true});
    offer(Type::listen_only, "Listen Only",
          {.assembly = {adapter.listen_only_instance}, .heartbeat = true});
  }
  for (std::size_t index = 1; index < adapter.inputs.size(); ++index) {
    io.other_inputs.push_back(assembly_of("Input", adapter.inputs[index]));
  }
  return io;
}

template <class Io>
eds::Sheet sheet_with(const cip::Identity& identity, Io io) {
  const bool is_own = identity.vendor == cip::Identity{}.vendor;
  return {identity, is_own ? "fieldmux" : fmt::format("Vendor {}", identity.vendor), std::move(io)};
}

}  // namespace

Parsed<eds::Sheet> sheet_of(const Config& config, const std::string& endpoint) {
  if (const auto* slave = config.find<DeviceNetSlave>(endpoint)) {
    return sheet_with(slave->wire.identity, io_of(slave->wire));
  }
  if (const auto* adapter = config.find<EnipAdapter>(endpoint)) {
    return sheet_with(adapter->wire.identity, io_of(adapter->wire));
  }
  std::vector<std::string_view> names;
  for (const auto& other : config.endpoints) {
    if (other->type == "devicenet_slave" || other->type == "enip_adapter") {
      names.emplace_back(other->name);
    }
  }
  return tl::unexpected(fmt::format("there is no devicenet_slave or enip_adapter named {}; {}",
                                    quoted_text(endpoint), suggest(endpoint, names)));
}

}  // namespace fieldmux::config
