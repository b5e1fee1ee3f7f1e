#include "protocols/devicenet/master/settings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "protocols/devicenet/predefined_set.hpp"

namespace fieldmux::devicenet {
namespace {

std::optional<std::string> find_mistake(const ConnectionSettings& connection) {
  const std::string_view name = name_of(connection.kind);
  if (connection.interval.count() < 1 || connection.interval > max_interval) {
    return fmt::format("the {} interval must be from 1ms to {}ms", name, max_interval.count());
  }
  if (connection.packet_rate() > max_interval) {
    return fmt::format("the {} timeout must be at most {}ms", name,
                       watchdog_periods * max_interval.count());
  }
  if (connection.inhibit.count() < 0 || connection.inhibit > connection.interval) {
    return fmt::format("the {} inhibit time must be from 0ms to the interval", name);
  }
  const std::size_t limit = connection.kind == IoKind::strobe ? strobe_bytes : max_io_bytes;
  for (const IoSize& size : {connection.input, connection.output}) {
    if (size.rule == IoSize::Rule::exactly && size.bytes > limit) {
      return fmt::format("a {} connection carries at most {} bytes, not {}", name, limit,
                         size.bytes);
    }
  }
  return std::nullopt;
}

}  // namespace

std::string_view name_of(IoKind kind) {
  constexpr std::array<std::string_view, 4> names = {"poll", "strobe", "cos", "cyclic"};
  return names.at(static_cast<std::size_t>(kind));
}

std::chrono::milliseconds ConnectionSettings::packet_rate() const {
  const std::chrono::milliseconds round_up{watchdog_periods - 1};
  return std::max(interval, (timeout + round_up) / watchdog_periods);
}

void NodeSettings::yield_outputs_to_poll() {
  for (ConnectionSettings& connection : connections) {
    if (is_production(connection.kind) && find(IoKind::poll) != nullptr) {
      const bool has_size = connection.output.rule != IoSize::Rule::at_most;
      connection.output = {IoSize::Rule::unmapped, has_size ? connection.output.bytes : 0};
    }
  }
}

const ConnectionSettings* NodeSettings::find(IoKind kind) const {
  for (const ConnectionSettings& connection : connections) {
    if (connection.kind == kind) {
      return &connection;
    }
  }
  return nullptr;
}

std::optional<std::string> find_mistake(const NodeSettings& node) {
  if (node.mac.value > max_mac) {
    return fmt::format("a MAC ID is from 0 to {}", max_mac);
  }
  if (node.find(IoKind::cos) != nullptr && node.find(IoKind::cyclic) != nullptr) {
    return "a device can have cos or cyclic, not both";
  }
  for (const ConnectionSettings& connection : node.connections) {
    if (node.find(connection.kind) != &connection) {
      return fmt::format("a device can have only one {} connection", name_of(connection.kind));
    }
    if (is_production(connection.kind) && connection.output.mapped() &&
        node.find(IoKind::poll) != nullptr) {
      return fmt::format("beside poll, {} has no output of its own: give the output to poll",
                         name_of(connection.kind));
    }
    if (auto mistake = find_mistake(connection)) {
      return mistake;
    }
  }
  return std::nullopt;
}

}  // namespace fieldmux::devicenet
