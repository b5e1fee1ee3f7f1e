#include "config/eds_import.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <ranges>

#include "config/image.hpp"
#include "config/load.hpp"
#include "protocols/eds/document.hpp"
#include "protocols/enip/scanner/settings.hpp"

namespace fieldmux::config {
namespace {

using devicenet::IoKind;
using eds::DeviceNetIo;
using eds::EnipConnection;
using eds::KindMask;
using eds::mask_of;
using eds::shown;
using Lines = std::vector<std::string>;
using Keys = tl::expected<Lines, TextProblem>;

constexpr std::array all_kinds = {IoKind::poll, IoKind::strobe, IoKind::cos, IoKind::cyclic};

auto refusal(int line, std::string words) {
  return tl::unexpected(TextProblem{line, std::move(words)});
}

std::string assembly_text(const eds::Assembly& assembly) {
  return fmt::format(
      "{} bytes{}", assembly.bytes,
      assembly.instance != 0 ? fmt::format(" (assembly {})", assembly.instance) : "");
}

// DeviceNet

/// Null for none. A strobe's one bit counts only if the file says that the output suits it.
const eds::Assembly* data_of(const DeviceNetIo& io, IoKind kind, Area area) {
  const DeviceNetIo::Connection& connection = io.connections.at(kind);
  if (area == Area::inputs) {
    return connection.input != 0 ? &io.inputs.at(connection.input).assembly : nullptr;
  }
  if (connection.output == 0) {
    return nullptr;
  }
  const DeviceNetIo::Data& data = io.outputs.at(connection.output);
  return kind != IoKind::strobe || (data.suits & mask_of(kind)) != 0 ? &data.assembly : nullptr;
}

std::string obstacle(const DeviceNetIo& io, IoKind kind) {
  const std::size_t limit =
      kind == IoKind::strobe ? devicenet::strobe_bytes : devicenet::max_io_bytes;
  for (const Area area : {Area::inputs, Area::outputs}) {
    if (const eds::Assembly* data = data_of(io, kind, area); data && data->bytes > limit) {
      return fmt::format("it has {} bytes, and the limit is {}", data->bytes, limit);
    }
  }
  return {};
}

KindMask default_kinds(const DeviceNetIo& io) {
  KindMask kinds = 0;
  for (const auto& offer : io.connections) {
    kinds |= mask_of(offer.first);
  }
  kinds &= io.defaults;
  return kinds != 0 ? kinds : mask_of(io.connections.begin()->first);
}

Lines offers_of(const DeviceNetIo& io) {
  Lines lines;
  for (const auto& offer : io.connections) {
    const IoKind kind = offer.first;
    const eds::Assembly* input = data_of(io, kind, Area::inputs);
    const eds::Assembly* output = data_of(io, kind, Area::outputs);
    const std::string why = obstacle(io, kind);
    lines.push_back(fmt::format("{} {:<6}  input {}, output {}{}",
                                (default_kinds(io) & mask_of(kind)) != 0 ? '*' : ' ', name_of(kind),
                                input != nullptr ? assembly_text(*input) : "none",
                                output == nullptr        ? "none"
                                : kind == IoKind::strobe ? "1 bit"
                                                         : assembly_text(*output),
                                why.empty() ? "" : "; not usable: " + why));
  }
  if (io.inputs.size() > 1 || io.outputs.size() > 1) {
    lines.emplace_back("If the device is set to another assembly, change `bytes` to match:");
    for (const auto* all : {&io.inputs, &io.outputs}) {
      for (const auto& numbered : *all) {
        const eds::Assembly& assembly = numbered.second.assembly;
        lines.push_back(fmt::format("  {:<6}  {} {}", all == &io.inputs ? "input" : "output",
                                    assembly_text(assembly), shown(assembly.name)));
      }
    }
  }
  return lines;
}

Parsed<KindMask> parse_kinds(std::string_view choice) {
  KindMask kinds = 0;
  std::string words = lower_case(choice);
  std::erase(words, ' ');
  for (const auto part : std::views::split(words, '+')) {
    const std::string_view word(part.begin(), part.end());
    const auto* const kind = std::ranges::find(all_kinds, word, devicenet::name_of);
    if (kind == all_kinds.end()) {
      return tl::unexpected(shown(word) + " is not poll, strobe, cos or cyclic");
    }
    kinds |= mask_of(*kind);
  }
  return kinds != 0 ? Parsed<KindMask>(kinds)
                    : tl::unexpected<std::string>("no connection is named");
}

Lines connection_keys(const DeviceNetIo& io, IoKind kind, bool beside_poll) {
  const devicenet::ConnectionSettings usual;
  Lines lines{fmt::format("{}:", name_of(kind)),
              "  interval: " + duration_text(kind == IoKind::cos ? 1s : usual.interval)};
  for (const Area area : {Area::inputs, Area::outputs}) {
    const eds::Assembly* data = data_of(io, kind, area);
    const bool is_output = area == Area::outputs;
    if (is_output && kind != IoKind::poll &&
        (data == nullptr || (is_production(kind) && beside_poll))) {
      continue;
    }
    const int bytes = data == nullptr ? 0 : is_output && kind == IoKind::strobe ? 1 : data->bytes;
    lines.push_back(fmt::format("  {}: {{bytes: {}}}", is_output ? "output" : "input", bytes));
    if (data != nullptr) {
      lines.back() +=
          data->instance != 0 ? fmt::format("  # assembly {}, ", data->instance) : "  # ";
      lines.back() += shown(data->name);
    }
  }
  return lines;
}

Keys keys_of(const DeviceNetIo& io, std::string_view choice) {
  const auto kinds = choice.empty() ? default_kinds(io) : parse_kinds(choice);
  if (!kinds) {
    return refusal(0, kinds.error());
  }
  const auto has = [&](IoKind kind) { return (*kinds & mask_of(kind)) != 0; };
  if (has(IoKind::cos) && has(IoKind::cyclic)) {
    return refusal(0, "a device can have cos or cyclic, not both; pick one");
  }
  Lines lines;
  for (const IoKind kind : all_kinds | std::views::filter(has)) {
    if (!io.connections.contains(kind)) {
      return refusal(0, fmt::format("the device offers no {} connection", name_of(kind)));
    }
    const DeviceNetIo::Connection& connection = io.connections.at(kind);
    if (const std::string why = obstacle(io, kind); !why.empty()) {
      return refusal(connection.line, fmt::format("{} is not usable: {}", name_of(kind), why));
    }
    for (const IoKind other : all_kinds) {
      if (has(other) && other != kind && (connection.combines_with & mask_of(other)) == 0) {
        return refusal(connection.line, fmt::format("the device does not offer {} together with {}",
                                                    name_of(kind), name_of(other)));
      }
    }
    std::ranges::move(connection_keys(io, kind, has(IoKind::poll)), std::back_inserter(lines));
  }
  return lines;
}

// EtherNet/IP

std::string obstacle(const EnipConnection& connection) {
  if (!connection.unsupported.empty()) {
    return connection.unsupported;
  }
  const std::size_t bytes =
      std::max(connection.input.assembly.bytes, connection.output.assembly.bytes);
  if (bytes > enip::max_assembly_bytes) {
    return fmt::format("it has {} bytes, and the limit is {}", bytes, enip::max_assembly_bytes);
  }
  if (connection.config_data.size() > enip::max_config_bytes) {
    return fmt::format("it has {} bytes of config data, and the limit is {}",
                       connection.config_data.size(), enip::max_config_bytes);
  }
  if (!connection.config_data.empty() && !connection.config_instance) {
    return "it has config data, but its path has no config instance";
  }
  if (connection.input.assembly.instance == 0 || connection.output.assembly.instance == 0) {
    return "its path names the instance 0";
  }
  return {};
}

/// An EDS marks no default, and some start with a connection that only writes.
const EnipConnection& default_connection(const eds::EnipIo& io) {
  return *std::ranges::min_element(io.connections, {}, [](const EnipConnection& connection) {
    return std::tuple(!obstacle(connection).empty(),
                      connection.type == EnipConnection::Type::listen_only,
                      connection.input.assembly.bytes == 0, connection.output.assembly.bytes == 0);
  });
}

std::string title_of(const EnipConnection& connection) {
  constexpr std::array types = {"exclusive owner", "input only", "listen only"};
  return fmt::format("{}, {}", shown(connection.name),
                     types.at(static_cast<std::size_t>(connection.type)));
}

Lines offers_of(const eds::EnipIo& io) {
  const auto text = [](const EnipConnection::Direction& direction) {
    return direction.heartbeat ? "none" : assembly_text(direction.assembly);
  };
  const EnipConnection& usual = default_connection(io);
  Lines lines;
  for (const EnipConnection& connection : io.connections) {
    const std::string why = obstacle(connection);
    lines.push_back(why.empty() ? fmt::format("{} {:>2}  {}: input {}, output {}",
                                              &connection == &usual ? '*' : ' ', connection.number,
                                              title_of(connection), text(connection.input),
                                              text(connection.output))
                                : fmt::format("  {:>2}  {}; not usable: {}", connection.number,
                                              shown(connection.name), why));
  }
  return lines;
}

Parsed<const EnipConnection*> find_connection(const eds::EnipIo& io, std::string_view choice) {
  const auto plain = [](std::string_view name) {
    std::string text = lower_case(name);
    std::erase(text, ' ');
    return text;
  };
  const auto number = eds::parse_number(choice);
  const EnipConnection* found = nullptr;
  for (const EnipConnection& connection : io.connections) {
    if (number ? connection.number != *number : plain(connection.name) != plain(choice)) {
      continue;
    }
    if (found != nullptr) {
      return tl::unexpected(fmt::format("connections {} and {} are both named {}; give the number",
                                        found->number, connection.number, shown(choice)));
    }
    found = &connection;
  }
  if (found == nullptr) {
    return tl::unexpected("the file has no connection " + shown(choice));
  }
  return found;
}

std::string direction_key(std::string_view key, const EnipConnection::Direction& direction,
                          bool usual_header) {
  return fmt::format(
      "{}: {{instance: {}, bytes: {}{}}}{}", key, direction.assembly.instance,
      direction.assembly.bytes,
      direction.run_idle_header != usual_header ? fmt::format(", run_idle: {}", !usual_header) : "",
      direction.adjustable ? "  # the default size; it must match how the device is set up" : "");
}

Keys keys_of(const eds::EnipIo& io, std::string_view choice) {
  const auto found = choice.empty() ? &default_connection(io) : find_connection(io, choice);
  if (!found) {
    return refusal(0, found.error());
  }
  const EnipConnection& connection = **found;
  if (const std::string why = obstacle(connection); !why.empty()) {
    return refusal(connection.line,
                   fmt::format("Connection{} is not usable: {}", connection.number, why));
  }
  Lines lines{fmt::format("# connection {}: {}", connection.number, title_of(connection))};
  if (connection.rpi) {
    lines.push_back("rpi: " + duration_text(std::clamp<Duration>(connection.rpi->usual, 1ms, 60s)));
  }
  if (connection.config_instance) {
    const Buffer& data = connection.config_data;
    lines.push_back(
        fmt::format("config: {{instance: {}{}}}", *connection.config_instance,
                    data.empty() ? "" : fmt::format(", data: [{}]", fmt::join(data, ", "))));
  }
  lines.push_back(direction_key("input", connection.input, false));
  lines.push_back(connection.output.heartbeat
                      ? fmt::format("heartbeat: {}", connection.output.assembly.instance)
                      : direction_key("output", connection.output, true));
  // A listener joins the stream of another connection, which only multicast lets it do.
  if (connection.multicast &&
      (!connection.unicast || connection.type == EnipConnection::Type::listen_only)) {
    lines.emplace_back("multicast: true");
  }
  return lines;
}

}  // namespace

std::string locate(const std::string& name, const TextProblem& problem) {
  return problem.line > 0 ? fmt::format("{}:{}: {}", name, problem.line, problem.words)
                          : fmt::format("{}: {}", name, problem.words);
}

Parsed<eds::Sheet> load_sheet(const std::filesystem::path& file, const std::string& name) {
  const auto bytes = read_file(file, eds::max_file_bytes);
  if (!bytes) {
    return tl::unexpected(locate(name, {0, bytes.error()}));
  }
  return eds::read_sheet(*bytes).map_error(
      [&name](const TextProblem& problem) { return locate(name, problem); });
}

Lines list_offers(const eds::Sheet& sheet) {
  Lines lines = std::visit([](const auto& io) { return offers_of(io); }, sheet.io);
  lines.insert(lines.begin(),
               "Connections on offer (* is the default; --connection picks another):");
  return lines;
}

Keys entry_keys(const eds::Sheet& sheet, std::string_view choice) {
  Keys lines = std::visit([choice](const auto& io) { return keys_of(io, choice); }, sheet.io);
  if (lines) {
    // A minor revision does not change what the data means, and replacements often have another.
    const cip::Identity& identity = sheet.identity;
    lines->insert(
        lines->begin(),
        fmt::format("key: {{vendor: {}, device_type: {}, product_code: {}, revision: {}}}",
                    identity.vendor, identity.device_type, identity.product_code,
                    identity.revision.major));
  }
  return lines;
}

}  // namespace fieldmux::config
