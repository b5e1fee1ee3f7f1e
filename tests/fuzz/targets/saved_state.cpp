// What is configured remotely. An input is either a state file, or lines of changes that lead to
// one: "set GROUP NAME KEY VALUE", or "add", "remove", "start" or "stop" with an endpoint and a
// device.
#include <sstream>

#include "config/device_edits.hpp"
#include "config/state/source.hpp"
#include "tests/fuzz/checks.hpp"
#include "tests/fuzz/targets.hpp"
#include "tests/fuzz/targets/loading.hpp"

namespace fieldmux::fuzz {
namespace {

using namespace config;

/// The state files of the corpus hold digests of its sections.
constexpr std::string_view plant = R"(
state_dir: .
can_buses: {dnet: {driver: virtual, bitrate: 125k}}
serial_ports: {com: {virtual: line, baud: 9600}}
images: {line: {input_bytes: 64, output_bytes: 64}}
endpoints:
  scanner: {type: devicenet_master, bus: dnet, image: line, devices: []}
  remote: {type: enip_scanner, image: line, adapters: []}
  box: {type: devicenet_slave, bus: dnet, mac: 20, image: line}
)";

tl::expected<Config, Problems> load_with(std::string_view state) {
  const std::filesystem::path file = plant_folder().write("state.yaml", state);
  auto loaded = load_text(plant, plant_folder().path());
  std::filesystem::remove(file);
  return loaded;
}

void require_a_restart_changes_nothing(const Config& running) {
  require_sound(running);
  const auto restarted = load_with(format_state(running.source->saved()));
  require(restarted.has_value(),
          "what was saved loads: " + (restarted ? "" : restarted.error()[0].words));
  require(digest(*restarted->source->merged()) == digest(*running.source->merged()),
          "what was saved loads as it was");
}

/// A file that lacks its checksum is given the right one, which no fuzzer would find.
bool load_state(std::string text) {
  if (text.find("checksum: ") == std::string::npos) {
    text += "checksum: " + digest(text) + "\n";
  }
  if (!stays_in_folder(text)) {
    return false;
  }
  const auto loaded = load_with(text);
  if (!loaded) {
    require_sound(loaded.error());
    return false;
  }
  require_a_restart_changes_nothing(*loaded);
  return !loaded->source->saved().empty();
}

std::vector<Change> changes_in(const std::string& line, const Config& config) {
  constexpr std::array<std::string_view, 4> verbs{"add", "remove", "start", "stop"};
  std::istringstream words(line);
  std::string verb;
  Change change;
  words >> verb;
  if (verb == "set") {
    words >> change.group >> change.name >> change.key;
  } else {
    words >> change.name;
  }
  std::getline(words >> std::ws, change.value);
  const auto* known = std::ranges::find(verbs, verb);
  if (!stays_in_folder(change.value) || (verb != "set" && known == verbs.end())) {
    return {};
  }
  if (verb == "set") {
    return {change};
  }
  const auto edit = static_cast<DeviceEdit::Verb>(known - verbs.begin());
  return changes_for(config, {edit, change.name, change.value}).value_or(std::vector<Change>());
}

bool make_changes(const std::string& text) {
  static const Config written = load_text(plant, plant_folder().path()).value();
  Config config = written;
  std::istringstream lines(text);
  std::string line;
  for (int count = 0; count < 6 && std::getline(lines, line); ++count) {
    if (const std::vector<Change> changes = changes_in(line, config); !changes.empty()) {
      config = try_changes(config, changes).value_or(config);
    }
  }
  if (config.source == written.source) {
    return false;
  }
  require_a_restart_changes_nothing(config);
  return true;
}

}  // namespace

bool saved_state(Bytes input) {
  const std::string text(text_of(input));
  return text.find("version") != std::string::npos ? load_state(text) : make_changes(text);
}

}  // namespace fieldmux::fuzz
