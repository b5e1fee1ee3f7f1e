// The routes that say how the gateway is doing, and what has happened to it.
#include <cmath>

#include "actors/gateway.hpp"
#include "app/api/api.hpp"
#include "app/api/figures.hpp"
#include "config/can_bus.hpp"
#include "config/modbus_link.hpp"
#include "config/serial_port.hpp"
#include "io/events.hpp"
#include "protocols/core/version.hpp"

namespace fieldmux::app {
namespace {

constexpr std::array level_names{"debug", "info", "warning", "error"};

const TimePoint started_at = Clock::now();

/// As a CIP device's status LED would show it: `off`, `green`, `flashing_green`, `flashing_red` or
/// `red`.
Json lamp(std::string_view light, const std::string& words) {
  return {{"light", light}, {"words", words}};
}

Json describe(const io::Event& event) {
  return {{"number", event.number},
          {"time", time_text(event.time)},
          {"level", level_names.at(static_cast<std::size_t>(event.level))},
          {"source", event.source},
          {"words", event.words}};
}

Json last_trouble_of(const std::string& source) {
  const auto event = io::last_trouble(source);
  return event ? describe(*event) : Json();
}

Json numbers_of(const Figures& figures) {
  Json numbers = Json::object();
  for (const auto& [name, value] : figures.numbers) {
    numbers[name] = std::isfinite(value) ? Json(value) : Json();
  }
  return numbers;
}

/// Numbers come in their own order: 9 before 10.
std::vector<std::string> member_names(const Figures& figures) {
  std::vector<std::string> names;
  names.reserve(figures.members.size());
  for (const auto& member : figures.members) {
    names.push_back(member.first);
  }
  std::ranges::stable_sort(names, {}, &std::string::size);
  return names;
}

std::string state_of_device(const Figures& device) {
  if (device.facts.contains("state")) {
    return device.facts.at("state");
  }
  if (!device.state.empty()) {
    return device.state;
  }
  return device["device_up"] != 0 ? "online" : "offline";
}

bool is_lost(const Figures& device) {
  return device["device_up"] == 0 && state_of_device(device) != "stopped";
}

Json devices_of(const Figures& endpoint) {
  Json devices = Json::array();
  for (const std::string& name : member_names(endpoint)) {
    const Figures& device = endpoint.members.at(name);
    actors::Facts facts = device.facts;
    const std::string last_error = facts["last_error"];
    facts.erase("last_error");
    facts.erase("state");
    devices.push_back({{"name", name},
                       {"up", device["device_up"] != 0},
                       {"state", state_of_device(device)},
                       {"last_error", last_error},
                       {"facts", facts},
                       {"figures", numbers_of(device)}});
  }
  return devices;
}

Json network_lamp(const config::Endpoint& endpoint, const Figures& figures) {
  if (figures.state == "duplicate") {
    return lamp("red", "another node has its MAC ID");
  }
  if (figures.state == "offline" || figures.state == "checking") {
    return lamp("off", figures.state == "offline" ? "off the bus" : "checking its MAC ID");
  }
  if (const std::size_t count = figures.members.size(); count > 0) {
    const auto lost = std::ranges::count_if(
        figures.members, [](const auto& entry) { return is_lost(entry.second); });
    const auto up = std::ranges::count_if(
        figures.members, [](const auto& entry) { return entry.second["device_up"] != 0; });
    return lamp(lost > 0 ? "flashing_red" : (up > 0 ? "green" : "flashing_green"),
                fmt::format("{} of {} devices online", up, count));
  }
  const auto says = [&](const char* name, std::string_view words) {
    return figures.facts.contains(name) && figures.facts.at(name) == words;
  };
  if (figures["controller_connected"] != 0 || says("io", "running")) {
    return lamp("green", "its controller is connected");
  }
  if (says("controller", "timed out")) {
    return lamp("flashing_red", "its controller has timed out");
  }
  if (const double clients = figures["connections"]; clients > 0) {
    return lamp("green", fmt::format("{} {}", clients, clients == 1 ? "client" : "clients"));
  }
  if (figures.has("connections") || !figures.state.empty()) {
    return lamp("flashing_green", "ready, with nobody connected");
  }
  return endpoint.uses.contains("can_buses") || endpoint.uses.contains("serial_ports") ||
                 endpoint.type == "simulator"
             ? lamp("green", "running")
             : lamp("flashing_green", "it has no devices");
}

Json names_used(const config::Endpoint& endpoint, std::initializer_list<const char*> groups) {
  Json names = Json::array();
  for (const char* group : groups) {
    for (auto [use, end] = endpoint.uses.equal_range(group); use != end; ++use) {
      names.push_back(use->second);
    }
  }
  return names;
}

Json describe(const config::Endpoint& endpoint, const Figures& figures) {
  return {{"name", endpoint.name},
          {"type", endpoint.type},
          {"description", endpoint.describe()},
          {"buses", names_used(endpoint, {"can_buses"})},
          {"ports", names_used(endpoint, {"serial_ports", "modbus_devices"})},
          {"images", names_used(endpoint, {"images"})},
          {"network", network_lamp(endpoint, figures)},
          {"last_trouble", last_trouble_of(endpoint.name)},
          {"facts", figures.facts},
          {"figures", numbers_of(figures)},
          {"devices", devices_of(figures)}};
}

Json describe_bus(const std::string& name, const config::CanBus& bus, const Figures& figures) {
  return {{"name", name},
          {"bitrate", bus.bitrate},
          {"up", figures["can_up"] != 0},
          {"state", figures.state},
          {"last_trouble", last_trouble_of("bus " + name)},
          {"figures", numbers_of(figures)}};
}

Json describe_port(const std::string& name, const std::string& where, const Figures& figures) {
  Json units = Json::array();
  for (const std::string& unit : member_names(figures)) {
    units.push_back({{"name", unit}, {"figures", numbers_of(figures.members.at(unit))}});
  }
  return {{"name", name},
          {"where", where},
          {"in_use", figures.has("port_up")},
          {"up", figures["port_up"] != 0},
          {"last_trouble", last_trouble_of("port " + name)},
          {"figures", numbers_of(figures)},
          {"units", units}};
}

Json ports_of(const config::Config& config, PlantFigures& figures) {
  Json ports = Json::array();
  for (const auto& [name, port] : config.serial_ports) {
    const std::string where = port->virtual_line.empty() ? std::string(port->device) : "virtual";
    ports.push_back(describe_port(name, where, figures.ports[name]));
  }
  for (const auto& device : config.modbus_devices) {
    ports.push_back(describe_port(device.first, "TCP", figures.ports[device.first]));
  }
  return ports;
}

/// The first thing that is wrong, and how many more there are.
Json module_lamp(const Api& api, const Json& status, const Figures& process) {
  if (const auto loop = api.gateway.stuck_loop()) {
    return lamp("red", "the " + *loop + " loop is stuck");
  }
  std::vector<std::string> faults;
  if (process.has("config_reload_ok") && process["config_reload_ok"] == 0) {
    faults.emplace_back("the last reload failed");
  }
  for (const Json& bus : status["buses"]) {
    if (bus["up"] == false) {
      faults.push_back(fmt::format("bus {} is down", bus["name"].get<std::string>()));
    }
  }
  for (const Json& port : status["ports"]) {
    if (port["in_use"] == true && port["up"] == false) {
      faults.push_back(fmt::format("port {} is down", port["name"].get<std::string>()));
    }
  }
  for (const Json& endpoint : status["endpoints"]) {
    if (endpoint["network"]["light"].get<std::string>().ends_with("red")) {
      faults.push_back(endpoint["name"].get<std::string>() + ": " +
                       endpoint["network"]["words"].get<std::string>());
    }
  }
  if (faults.empty()) {
    return lamp("green", "all is well");
  }
  return lamp(
      "flashing_red",
      faults[0] + (faults.size() > 1 ? fmt::format(", and {} more", faults.size() - 1) : ""));
}

void get_status(const Api& api, const Call& call) {
  const auto config = api.config();
  PlantFigures figures(api.plant.metrics());
  Json status{{"version", version},
              {"time", time_text(std::chrono::system_clock::now())},
              {"uptime_seconds", seconds_of(Clock::now() - started_at)},
              {"module", {}},
              {"figures", numbers_of(figures.process)},
              {"buses", Json::array()},
              {"ports", ports_of(*config, figures)},
              {"images", Json::array()},
              {"endpoints", Json::array()}};
  for (const auto& [name, bus] : config->can_buses) {
    status["buses"].push_back(describe_bus(name, *bus, figures.buses[name]));
  }
  for (const auto& [name, image] : config->images) {
    status["images"].push_back(
        {{"name", name}, {"input_bytes", image.input_bytes}, {"output_bytes", image.output_bytes}});
  }
  for (const auto& endpoint : config->endpoints) {
    status["endpoints"].push_back(describe(*endpoint, figures.endpoints[endpoint->name]));
  }
  status["module"] = module_lamp(api, status, figures.process);
  call.answer(status);
}

void list_events(const Call& call) {
  Json list = Json::array();
  for (const io::Event& event : io::events_after(call.query_number("after", 0))) {
    list.push_back(describe(event));
  }
  call.answer({{"events", list}});
}

}  // namespace

void add_status_routes(Api& api) {
  api.add({"GET", "/status", Access::read, api.bind(get_status)});
  api.add({"GET", "/events", Access::read, list_events});
}

}  // namespace fieldmux::app
