// `fieldmux check`, and the reporting of mistakes that every subcommand shares.
#include <fmt/core.h>

#include "app/commands.hpp"
#include "config/endpoints/modbus_client.hpp"
#include "config/http.hpp"
#include "config/load.hpp"
#include "config/state/source.hpp"
#include "protocols/core/printable.hpp"

namespace fieldmux::app {
namespace {

std::string span_text(std::size_t first, std::size_t last) {
  return first == last ? fmt::format("{}", first) : fmt::format("{}-{}", first, last);
}

void print_image(const std::string& name, const config::Image& image) {
  fmt::print("image {}: {} input bytes, {} output bytes\n", name, image.input_bytes,
             image.output_bytes);
  constexpr std::string_view row = "  {:<8} {:<13} {:<12} {:<16} {}\n";
  if (!image.mappings.empty()) {
    fmt::print(row, "area", "bytes", "registers", "bits", "used by");
  }
  for (const config::Mapping& mapping : image.mappings) {
    const config::Block block = mapping.block;
    const bool is_room = mapping.use == config::Mapping::Use::data_of_any_size;
    fmt::print(row, mapping.area == config::Area::inputs ? "inputs" : "outputs",
               span_text(block.at, block.end() - 1), span_text(block.at / 2, (block.end() - 1) / 2),
               span_text(8 * block.at, 8 * block.end() - 1),
               fmt::format("{} {}{}", mapping.endpoint, mapping.label,
                           is_room ? " (room; the device gives the size)" : ""));
  }
  fmt::print("\n");
}

void print_saved_state(const config::Source& source) {
  const std::string file = printable(source.state_file().string());
  for (const auto& section : source.saved()) {
    fmt::print("{}: has settings that were made remotely, from {}\n", section.first.second, file);
  }
  for (const config::SectionName& section : source.outdated()) {
    fmt::print("{}: has changed, so its settings in {} are set aside\n", printable(section.second),
               file);
  }
}

}  // namespace

void print_problems(const std::string& file, const config::Problems& problems) {
  for (const config::Problem& problem : problems) {
    fmt::print(stderr, "{}:{}:{}: {}\n", printable(problem.file.empty() ? file : problem.file),
               problem.position.line, problem.position.column, printable(problem.words));
  }
}

std::optional<config::Config> load(const std::string& file) {
  auto config = config::load_file(file);
  if (!config) {
    print_problems(file, config.error());
    return std::nullopt;
  }
  return std::move(*config);
}

int check(const std::string& file) {
  const auto config = load(file);
  if (!config) {
    return exit_mistake;
  }
  for (const auto& image : config->images) {
    print_image(image.first, image.second);
  }
  for (const auto& endpoint : config->endpoints) {
    fmt::print("{} {}\n", endpoint->type, endpoint->name);
    for (const std::string& line : endpoint->describe()) {
      fmt::print("  {}\n", line);
    }
  }
  if (config->http) {
    fmt::print("http\n  listens on {}\n", config->http->listener.address.text());
  }
  print_saved_state(*config->source);
  std::fflush(stdout);  // So that the warnings come last.
  for (const auto& endpoint : config->endpoints) {
    if (const auto* client = config->find<config::ModbusClient>(endpoint->name)) {
      print_problems(file, client->warnings);
    }
  }
  fmt::print("\nNo mistakes found. Addresses start at 0, as on the wire.\n");
  return exit_ok;
}

}  // namespace fieldmux::app
