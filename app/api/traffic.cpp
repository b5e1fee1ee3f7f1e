// The routes that show what passes on the buses, ports and endpoints.
#include <set>
#include <sstream>

#include "app/api/api.hpp"
#include "app/api/traffic_recorder.hpp"
#include "config/endpoints/enip_adapter.hpp"
#include "config/endpoints/enip_scanner.hpp"
#include "config/endpoints/modbus_server.hpp"
#include "config/reading/scalars.hpp"
#include "config/serial_port.hpp"
#include "protocols/core/text_encoding.hpp"
#include "protocols/trace/files.hpp"

namespace fieldmux::app {
namespace {

using trace::Direction;
using trace::Format;
using trace::Line;
using trace::Source;

constexpr std::uint64_t usual_page_lines = 500;
constexpr std::uint64_t max_page_lines = 2000;
/// A page ends with the line that passes this.
constexpr std::size_t max_page_bytes = std::size_t{256} * 1024;

/// By `Format`.
constexpr std::array<std::string_view, 7> protocol_names{"can",    "devicenet", "modbus", "modbus",
                                                         "modbus", "enip",      "serial"};

std::string_view protocol_of(const Source& source) {
  return protocol_names.at(static_cast<std::size_t>(source.format));
}

Format format_of(const modbus::LinkSettings& link) {
  constexpr std::array by_framing{Format::rtu, Format::ascii, Format::mbap, Format::rtu};
  return by_framing.at(static_cast<std::size_t>(link.wire.framing));
}

bool has_devicenet(const config::Config& config, const std::string& bus) {
  const config::Uses::value_type use{"can_buses", bus};
  return std::ranges::any_of(config.endpoints, [&](const auto& endpoint) {
    return endpoint->type.starts_with("devicenet") &&
           std::ranges::find(endpoint->uses, use) != endpoint->uses.end();
  });
}

/// HTTP and the I-7540D's control port carry passwords, and have no tap.
std::vector<Source> sources_of(const config::Config& config) {
  std::vector<Source> sources;
  sources.reserve(config.can_buses.size());
  for (const auto& bus : config.can_buses) {
    sources.push_back(
        {"bus " + bus.first, has_devicenet(config, bus.first) ? Format::devicenet : Format::can});
  }
  for (const auto& [name, port] : config.serial_ports) {
    if (port->use != config::PortUse::none) {
      const bool is_raw = port->use == config::PortUse::serial_server;
      sources.push_back(
          {"port " + name, is_raw ? Format::serial : format_of(port->modbus),
           port->use == config::PortUse::modbus_slave ? Direction::in : Direction::out});
    }
  }
  for (const auto& [name, device] : config.modbus_devices) {
    sources.push_back({"port " + name, format_of(device->link)});
  }
  std::set<std::string> io_addresses;
  for (const auto& endpoint : config.endpoints) {
    const auto* server = dynamic_cast<const config::ModbusServer*>(endpoint.get());
    const auto* adapter = dynamic_cast<const config::EnipAdapter*>(endpoint.get());
    const auto* scanner = dynamic_cast<const config::EnipScanner*>(endpoint.get());
    if (server != nullptr && server->listener) {
      sources.push_back({"endpoint " + endpoint->name, Format::mbap, Direction::in});
    } else if (adapter != nullptr || scanner != nullptr) {
      sources.push_back({"endpoint " + endpoint->name, Format::enip});
      io_addresses.insert((adapter != nullptr ? adapter->address : scanner->address).text());
    }
  }
  for (const std::string& address : io_addresses) {
    sources.push_back({"udp " + address, Format::enip});
  }
  return sources;
}

/// The items of a query's list, which must all be `known`.
std::set<std::string, std::less<>> chosen(const Call& call, const std::string& key,
                                          const std::set<std::string_view>& known) {
  std::set<std::string, std::less<>> items;
  std::istringstream list(call.query(key));
  for (std::string item; std::getline(list, item, ',');) {
    if (!known.contains(item)) {
      throw Refusal(400, fmt::format("there is no {} {}; {}", key, config::quoted_text(item),
                                     config::suggest(item, std::vector<std::string_view>(
                                                               known.begin(), known.end()))));
    }
    items.insert(item);
  }
  return items;
}

std::vector<Source> chosen_sources(const Api& api, const Call& call) {
  std::vector<Source> sources = sources_of(*api.config());
  std::set<std::string_view> known;
  for (const Source& source : sources) {
    known.insert(source.name);
  }
  const auto names = chosen(call, "source", known);
  const auto protocols = chosen(call, "protocol", {protocol_names.begin(), protocol_names.end()});
  std::erase_if(sources, [&](const Source& source) {
    return (!names.empty() && !names.contains(source.name)) ||
           (!protocols.empty() && !protocols.contains(protocol_of(source)));
  });
  return sources;
}

struct Selection {
  std::vector<const Line*> lines;
  std::uint64_t last = 0;
  /// Lines of any source that made room before the asker came for them.
  std::uint64_t missed = 0;
};

Selection select(const TrafficRecorder& recorder, const std::vector<Source>& sources,
                 const Call& call, std::uint64_t limit, std::size_t max_bytes = SIZE_MAX) {
  const std::deque<Line>& lines = recorder.lines();
  const std::uint64_t gone = recorder.last_number() - lines.size();
  const std::uint64_t given = call.query_number("after", UINT64_MAX);
  // A higher number is from before a restart.
  const std::uint64_t after = given > recorder.last_number() ? gone : given;
  Selection selection{.last = recorder.last_number(), .missed = after < gone ? gone - after : 0};
  const std::string match = lower_case(call.query("match"));
  std::size_t bytes = 0;
  for (std::size_t index = std::max(after, gone) - gone; limit > 0 && index < lines.size();
       ++index) {
    const Line& line = lines[index];
    if (std::ranges::find(sources, *line.source) == sources.end() || !mentions(line, match)) {
      continue;
    }
    selection.lines.push_back(&line);
    bytes += line.piece.data.size();
    if (selection.lines.size() == limit || bytes > max_bytes) {
      selection.last = line.number;
      break;
    }
  }
  return selection;
}

void list_sources(const Api& api, const Call& call) {
  Json list = Json::array();
  for (const Source& source : sources_of(*api.config())) {
    list.push_back({{"name", source.name}, {"protocol", protocol_of(source)}});
  }
  call.answer({{"sources", list}});
}

void list_lines(const Api& api, TrafficRecorder& recorder, const Call& call) {
  const std::vector<Source> sources = chosen_sources(api, call);
  const std::uint64_t limit =
      std::min(call.query_number("limit", usual_page_lines), max_page_lines);
  const Selection selection = select(recorder, sources, call, limit, max_page_bytes);
  std::uint64_t dropped = 0;
  for (const Source& source : sources) {
    dropped += recorder.watch(source);
  }
  Json page{{"lines", Json::array()},
            {"last", selection.last},
            {"dropped", dropped},
            {"missed", selection.missed}};
  for (const Line* line : selection.lines) {
    Json& item = page["lines"].emplace_back();
    item["number"] = line->number;
    item["time"] = time_text(line->time);
    item["source"] = line->source->name;
    item["protocol"] = protocol_of(*line->source);
    item["direction"] = line->piece.direction == Direction::in ? "in" : "out";
    item["peer"] = peer_of(*line);
    item["words"] = line->words;
    item["hex"] = hex_of(*line);
  }
  call.answer(page);
}

void download(const Api& api, const TrafficRecorder& recorder, const Call& call, bool is_pcapng) {
  std::vector<Source> sources = chosen_sources(api, call);
  std::erase_if(sources,
                [&](const Source& source) { return !is_pcapng && !is_can(source.format); });
  const auto [lines, last, missed] =
      select(recorder, sources, call, call.query_number("limit", UINT64_MAX));
  io::HttpResponse response;
  response.headers["fieldmux-page"] =
      json_text({{"lines", lines.size()}, {"last", last}, {"missed", missed}});
  if (is_pcapng) {
    response.body = text_of(trace::pcapng(sources, lines));
    response.content_type = "application/x-pcapng";
  } else {
    response.body = trace::candump(lines);
  }
  response.headers["content-disposition"] =
      fmt::format("attachment; filename=\"fieldmux.{}\"", is_pcapng ? "pcapng" : "log");
  call.respond(std::move(response));
}

}  // namespace

void add_traffic_routes(Api& api) {
  const auto recorder = std::make_shared<TrafficRecorder>(api.context, api.plant);
  api.add({"GET", "/traffic/sources", Access::read, api.bind(list_sources)});
  api.add({"GET", "/traffic", Access::read,
           [&api, recorder](const Call& call) { list_lines(api, *recorder, call); }});
  api.add({"GET", "/traffic/pcapng", Access::read,
           [&api, recorder](const Call& call) { download(api, *recorder, call, true); }});
  api.add({"GET", "/traffic/candump", Access::read,
           [&api, recorder](const Call& call) { download(api, *recorder, call, false); }});
}

}  // namespace fieldmux::app
