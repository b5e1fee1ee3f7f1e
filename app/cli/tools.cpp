// `fieldmux scan`, `cip` and `config`.
#include <fmt/core.h>

#include <thread>

#include "app/cli/terminal.hpp"
#include "protocols/core/text_encoding.hpp"
#include "protocols/trace/words.hpp"

namespace fieldmux::app::cli {
namespace {

constexpr Duration scan_poll = 200ms;
/// A scan that makes no progress for this long is given up.
constexpr Duration scan_patience = 120s;

std::string endpoint_path(const std::string& endpoint, const char* tool) {
  return fmt::format("/endpoints/{}/{}", io::percent_encode(endpoint), tool);
}

/// On a terminal it rewrites one line.
Json await_scan(Remote& remote, const std::string& path) {
  const bool is_terminal = ::isatty(STDERR_FILENO) == 1;
  std::string shown;
  TimePoint changed_at = Clock::now();
  for (Json scan = remote.send("POST", path);; scan = remote.get(path)) {
    const bool is_running = scan.at("running");
    const std::string progress =
        fmt::format("Scanned {} of {}, found {}.", scan.at("done").get<unsigned>(),
                    scan.at("total").get<unsigned>(), scan.at("found").size());
    if (std::exchange(shown, progress) != progress) {
      changed_at = Clock::now();
      fmt::print(stderr, "{}{}", progress, is_terminal ? "\r" : "\n");
    }
    if (!is_running) {
      fmt::print(stderr, "{}", is_terminal ? "\n" : "");
      return scan;
    }
    if (Clock::now() > changed_at + scan_patience) {
      throw Failure(exit_trouble, "the scan makes no progress");
    }
    std::this_thread::sleep_for(scan_poll);
  }
}

std::string identity_field(const Json& device, const char* field) {
  const Json& identity = device.at("identity");
  return identity.is_null() ? "" : cell(identity.at(field));
}

void print_found(const Json& scan) {
  Table table{
      {"DEVICE", "NAME", "VENDOR", "TYPE", "PRODUCT", "REVISION", "SERIAL", "IN/OUT", "NOTE"}};
  for (const Json& device : scan.at("found")) {
    std::vector<std::string> row{cell(device.at("name"))};
    for (const char* field :
         {"name", "vendor", "device_type", "product_code", "revision", "serial"}) {
      row.push_back(identity_field(device, field));
    }
    std::string sizes;
    for (const Json& connection : device.at("connections")) {
      sizes += fmt::format("{}{} {}/{}", sizes.empty() ? "" : ", ", cell(connection.at("kind")),
                           cell(connection.at("input_bytes")), cell(connection.at("output_bytes")));
    }
    const std::string trouble = cell(device.at("trouble"));
    row.push_back(sizes);
    row.push_back(trouble.empty() && device.at("listed") == true ? "listed" : trouble);
    table.push_back(std::move(row));
  }
  print_table(table);
}

std::string assembly_key(const char* key, const std::vector<std::uint16_t>& numbers) {
  if (numbers.empty()) {
    return "";
  }
  return fmt::format(", {}: {{instance: {}{}}}", key, numbers[0],
                     numbers.size() > 1 ? fmt::format(", bytes: {}", numbers[1]) : "");
}

/// An adapter does not tell which of its assemblies to connect to, so the user has to.
std::string adapter_entry(const Json& device, const Options& options) {
  if (options.input_assembly.empty()) {
    return "";
  }
  return fmt::format("{{host: {}, key: {{vendor: {}, product_code: {}}}{}{}{}}}",
                     cell(device.at("name")), identity_field(device, "vendor"),
                     identity_field(device, "product_code"),
                     assembly_key("config", options.config_assembly),
                     assembly_key("input", options.input_assembly),
                     assembly_key("output", options.output_assembly));
}

void print_entries(const Json& scan, const Options& options) {
  const bool has_adapters = scan.at("key") == "adapters";
  std::vector<std::string> lines;
  bool has_entries = false;
  for (const Json& device : scan.at("found")) {
    const std::string trouble = cell(device.at("trouble"));
    lines.push_back(fmt::format("  # {}: {}{}", cell(device.at("name")),
                                identity_field(device, "name"),
                                trouble.empty() ? "" : " (" + trouble + ")"));
    const std::string offered = cell(device.at("entry"));
    if (const std::string entry = has_adapters ? adapter_entry(device, options) : offered;
        !entry.empty()) {
      lines.push_back("  - " + entry);
      has_entries = true;
    } else if (!offered.empty()) {
      lines.push_back("  # - " + offered);
    }
  }
  print_line(cell(scan.at("key")) + (has_entries ? ":" : ": []"));
  std::ranges::for_each(lines, print_line);
  if (has_adapters && !has_entries && !lines.empty()) {
    print_note("Adapters do not tell their assemblies; give --input, --output and --config.");
  }
}

/// The data as a CIP SHORT_STRING or an unsigned number, where it could be one.
std::string reading_of(Bytes data) {
  const auto is_letter = [](std::uint8_t byte) { return byte >= ' ' && byte <= '~'; };
  if (data.size() > 4 && data[0] == data.size() - 1 && is_letter(data[1])) {
    return " (as text " + trace::text_words(data.subspan(1)) + ")";
  }
  if (data.size() != 1 && data.size() != 2 && data.size() != 4) {
    return "";
  }
  Buffer wide(data.begin(), data.end());
  wide.resize(4);
  return fmt::format(" (as unsigned {})", Reader(wide).u32le());
}

void print_mistakes(const Json& problems, const std::string& usual_file) {
  for (const Json& problem : problems) {
    const std::string file = cell(problem.at("file"));
    print_note(fmt::format("{}:{}:{}: {}", file.empty() ? usual_file : file,
                           cell(problem.at("line")), cell(problem.at("column")),
                           cell(problem.at("words"))));
  }
}

Json config_body(const std::string& file) {
  const auto text = decode_text(file_text(file));
  if (!text) {
    throw Failure(exit_mistake,
                  fmt::format("{}:{}: {}", file, text.error().line, text.error().words));
  }
  return {{"text", *text}};
}

void print_changes(const Json& outcome) {
  const Json& started = outcome.at("started");
  const Json& stopped = outcome.at("stopped");
  const auto has = [](const Json& list, const Json& name) {
    return std::find(list.begin(), list.end(), name) != list.end();
  };
  for (const Json& name : stopped) {
    print_line((has(started, name) ? "restarted " : "stopped ") + cell(name));
  }
  for (const Json& name : started) {
    if (!has(stopped, name)) {
      print_line("started " + cell(name));
    }
  }
  print_line(started.empty() && stopped.empty() ? "In effect; nothing had to restart."
                                                : "In effect.");
}

void change_config(Remote& remote, const Options& options) {
  const std::vector<std::string>& words = options.words;
  if (words[0] == "check") {
    const Json verdict = remote.send("POST", "/config/check", config_body(words[1]));
    if (!verdict.at("problems").empty()) {
      throw Failure(exit_mistake, "the configuration has mistakes", verdict.at("problems"));
    }
    return options.json ? print_json(verdict) : print_line(words[1] + " is sound.");
  }
  const Json outcome = words[0] == "apply" ? remote.send("PUT", "/config", config_body(words[1]))
                                           : remote.send("POST", "/config/reload");
  options.json ? print_json(outcome) : print_changes(outcome);
}

}  // namespace

int scan_network(Remote& remote, const Options& options) {
  if (options.words.size() != 1) {
    throw Failure(exit_mistake, "scan takes one ENDPOINT");
  }
  const Json scan = await_scan(remote, endpoint_path(options.words[0], "scan"));
  if (options.json) {
    print_json(scan);
  } else {
    options.yaml ? print_entries(scan, options) : print_found(scan);
  }
  if (const std::string failure = cell(scan.at("failure")); !failure.empty()) {
    print_note("fieldmux: the scan ended early: " + failure);
    return exit_trouble;
  }
  return exit_ok;
}

int ask_cip(Remote& remote, const Options& options) {
  const std::vector<std::string>& words = options.words;
  if (words.size() != 5 && words.size() != 6) {
    throw Failure(exit_mistake, "cip takes ENDPOINT DEVICE SERVICE CLASS INSTANCE [ATTRIBUTE]");
  }
  if (words.size() == 5 && (words[2] == "get" || words[2] == "set")) {
    throw Failure(exit_mistake, words[2] + " needs a class, an instance and an attribute");
  }
  const std::map<std::string, std::string> services{
      {"get-all", "0x01"}, {"get", "0x0E"}, {"set", "0x10"}};
  Json request{{"device", words[1]},
               {"service", services.contains(words[2]) ? services.at(words[2]) : words[2]},
               {"class", words[3]},
               {"instance", words[4]},
               {"hex", options.data}};
  if (words.size() == 6) {
    request["attribute"] = words[5];
  }
  const Json reply = remote.send("POST", endpoint_path(words[0], "cip"), request);
  const bool ok = reply.at("ok");
  const std::string hex = cell(reply.at("hex"));
  if (options.json) {
    print_json(reply);
  } else if (!ok) {
    print_note("fieldmux: the device refused: " + cell(reply.at("words")));
  } else {
    print_line(hex.empty() ? "done" : hex + reading_of(from_hex(hex).value_or(Buffer())));
  }
  return ok ? exit_ok : exit_trouble;
}

int manage_config(Remote& remote, const Options& options) {
  const std::vector<std::string>& words = options.words;
  const std::string action = words.empty() ? "show" : words[0];
  const bool takes_file = action == "check" || action == "apply";
  if (takes_file ? words.size() != 2
                 : words.size() > 1 || (action != "show" && action != "reload")) {
    throw Failure(exit_mistake, "config takes show, check FILE, apply FILE or reload");
  }
  if (action == "show") {
    const Json config = remote.get("/config");
    options.json ? print_json(config)
                 : print_document(cell(config.at(options.on_disk ? "text" : "effective")));
    return exit_ok;
  }
  try {
    change_config(remote, options);
  } catch (const Failure& failure) {
    if (!options.json) {
      print_mistakes(failure.problems, takes_file ? words[1] : "the gateway's file");
    }
    throw;
  }
  return exit_ok;
}

}  // namespace fieldmux::app::cli
