// `fieldmux status`: what is up, what is down, and why.
#include <fmt/core.h>

#include "app/cli/terminal.hpp"

namespace fieldmux::app::cli {
namespace {

/// A bus, a port, an endpoint, or a device or a unit of one of those.
struct Part {
  std::string kind;
  /// "scanner/9".
  std::string name;
  std::string state;
  bool is_down = false;
  std::string why;
  Json details;

  /// The part itself, a member of it, or a member's own name.
  bool answers_to(const std::string& word) const {
    return name == word || name.starts_with(word + "/") || name.ends_with("/" + word);
  }
};

using Parts = std::vector<Part>;

std::string trouble_of(const Json& thing) {
  const Json& event = thing.at("last_trouble");
  return event.is_null() ? "" : cell(event.at("words"));
}

void add_bus(Parts& parts, const Json& bus) {
  const bool is_down = bus.at("up") != true;
  const std::string state = cell(bus.at("state"));
  parts.push_back({"bus", cell(bus.at("name")), state, is_down,
                   is_down || state != "active" ? trouble_of(bus) : "", bus});
}

void add_port(Parts& parts, const Json& port) {
  const std::string name = cell(port.at("name"));
  const bool in_use = port.at("in_use");
  const bool is_down = in_use && port.at("up") != true;
  parts.push_back({"port", name, in_use ? (is_down ? "down" : "open") : "unused", is_down,
                   is_down ? trouble_of(port) : "", port});
  for (const Json& unit : port.at("units")) {
    const bool rests = unit.at("figures").value("unit_resting", 0.0) != 0;
    const std::string why = is_down ? "its port is down" : (rests ? "it does not answer" : "");
    parts.push_back({"unit", name + "/" + cell(unit.at("name")), rests ? "resting" : "in use",
                     is_down || rests, why, unit});
  }
}

/// The first bus that the endpoint needs and that has trouble.
std::string cause_below(const Parts& parts, const Json& endpoint) {
  for (const Json& bus : endpoint.at("buses")) {
    for (const Part& part : parts) {
      if (part.kind == "bus" && part.name == cell(bus) && !part.why.empty()) {
        return fmt::format("bus {}: {}", part.name, part.why);
      }
    }
  }
  return "";
}

std::string joined(const std::string& first, const std::string& second) {
  return first + (first.empty() || second.empty() ? "" : "; ") + second;
}

void add_endpoint(Parts& parts, const Json& endpoint) {
  const std::string name = cell(endpoint.at("name"));
  const std::string light = cell(endpoint.at("network").at("light"));
  const std::string state = cell(endpoint.at("network").at("words"));
  const std::string below = cause_below(parts, endpoint);
  const bool is_off = light == "off" || light == "red";
  Json own = endpoint;
  own.erase("devices");
  parts.push_back({cell(endpoint.at("type")), name, state, is_off || light == "flashing_red",
                   light == "green" ? "" : below, own});
  const std::string shared = joined(is_off ? name + ": " + state : "", below);
  for (const Json& device : endpoint.at("devices")) {
    const bool is_down = device.at("up") != true && device.at("state") != "stopped";
    parts.push_back({"device", name + "/" + cell(device.at("name")), cell(device.at("state")),
                     is_down, is_down ? joined(shared, cell(device.at("last_error"))) : "",
                     device});
  }
}

Parts parts_of(const Json& status) {
  Parts parts;
  for (const auto& [list, add] : {std::pair{"buses", &add_bus}, std::pair{"ports", &add_port},
                                  std::pair{"endpoints", &add_endpoint}}) {
    for (const Json& thing : status.at(list)) {
      add(parts, thing);
    }
  }
  return parts;
}

void print_summary(const Json& status, const Parts& parts) {
  const auto seconds = status.at("uptime_seconds").get<std::uint64_t>();
  print_line(fmt::format("fieldmux {}, up {} d {:02}:{:02}:{:02}: {}", cell(status.at("version")),
                         seconds / 86400, seconds / 3600 % 24, seconds / 60 % 60, seconds % 60,
                         cell(status.at("module").at("words"))));
  print_line("");
  Table table{{"", "NAME", "KIND", "STATE", "NOTE"}};
  for (const Part& part : parts) {
    const std::string product =
        cell(part.details.value("facts", Json::object()).value("name", Json()));
    table.push_back({part.is_down ? "DOWN" : "ok", part.name, part.kind, part.state,
                     part.why.empty() ? product : part.why});
  }
  print_table(table);
}

void print_details(const Part& part) {
  Table table{{part.kind + " " + part.name, (part.is_down ? "DOWN, " : "") + part.state}};
  const auto add = [&](std::string label, const std::string& text) {
    std::ranges::replace(label, '_', ' ');
    if (!text.empty()) {
      table.push_back({"  " + label, text});
    }
  };
  add("why", part.why);
  add("last error", part.is_down ? "" : cell(part.details.value("last_error", Json())));
  if (const Json event = part.details.value("last_trouble", Json()); !event.is_null()) {
    add("last trouble", cell(event.at("time")) + " " + cell(event.at("words")));
  }
  const Json facts = part.details.value("facts", Json::object());
  for (const auto& fact : facts.items()) {
    add(fact.key(), cell(fact.value()));
  }
  for (const auto& figure : part.details.at("figures").items()) {
    const Json& value = figure.value();
    add(figure.key(), value.is_number() ? fmt::format("{:.10g}", value.get<double>()) : "none yet");
  }
  table.emplace_back();
  print_table(table);
}

}  // namespace

int show_status(Remote& remote, const Options& options) {
  const Json status = remote.get("/status");
  Parts parts = parts_of(status);
  if (options.words.empty()) {
    options.json ? print_json(status) : print_summary(status, parts);
    const bool is_well =
        status.at("module").at("light") == "green" && std::ranges::none_of(parts, &Part::is_down);
    return is_well ? exit_ok : exit_trouble;
  }
  for (const std::string& word : options.words) {
    if (std::ranges::none_of(parts, [&](const Part& part) { return part.answers_to(word); })) {
      throw Failure(exit_mistake, "there is nothing called '" + word + "'; see `fieldmux status`");
    }
  }
  std::erase_if(parts, [&](const Part& part) {
    return std::ranges::none_of(options.words,
                                [&](const std::string& word) { return part.answers_to(word); });
  });
  if (options.json) {
    Json list = Json::array();
    for (const Part& part : parts) {
      list.push_back({{"kind", part.kind},
                      {"name", part.name},
                      {"state", part.state},
                      {"down", part.is_down},
                      {"why", part.why},
                      {"details", part.details}});
    }
    print_json({{"parts", list}});
  } else {
    std::ranges::for_each(parts, print_details);
  }
  return std::ranges::none_of(parts, &Part::is_down) ? exit_ok : exit_trouble;
}

}  // namespace fieldmux::app::cli
