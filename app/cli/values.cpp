// `fieldmux read` and `write`.
#include <fmt/core.h>

#include "app/cli/terminal.hpp"
#include "protocols/trace/words.hpp"

namespace fieldmux::app::cli {
namespace {

using Words = std::vector<std::string>;

constexpr std::size_t bytes_per_row = 16;

bool names_an_area(const Words& words) {
  return words.size() >= 2 && (words[1] == "inputs" || words[1] == "outputs");
}

std::string area_path(const Words& words) {
  return fmt::format("/images/{}/{}", io::percent_encode(words[0]), words[1]);
}

std::string point_path(const std::string& name) { return "/points/" + io::percent_encode(name); }

bool is_good(const Json& point) { return point.at("health") == "good"; }

void print_points(const Json& points) {
  Table table{{"POINT", "VALUE", "UNIT", "HEALTH"}};
  for (const Json& point : points) {
    table.push_back({cell(point.at("name")), is_good(point) ? cell(point.at("text")) : "--",
                     cell(point.at("unit")), cell(point.at("health"))});
  }
  print_table(table);
}

int read_points(Remote& remote, const Options& options) {
  Json points = options.words.empty() ? remote.get("/points").at("points") : Json::array();
  for (const std::string& name : options.words) {
    points.push_back(remote.get(point_path(name)));
  }
  if (options.json) {
    print_json({{"points", points}});
  } else if (points.empty()) {
    print_note("The configuration has no `points`. Try `fieldmux read IMAGE inputs`.");
  } else {
    print_points(points);
  }
  return std::all_of(points.begin(), points.end(), is_good) ? exit_ok : exit_trouble;
}

/// For each byte, the device's range that it lies in, or null.
std::vector<const Json*> owners_of(const Json& area, std::size_t count) {
  const std::size_t first = area.at("at");
  std::vector<const Json*> owners(count);
  for (const Json& range : area.at("ranges")) {
    const std::size_t at = range.at("at");
    const std::size_t end = std::min(at + range.at("bytes").get<std::size_t>(), first + count);
    if (range.at("use") != "window") {
      for (std::size_t byte = std::max(at, first); byte < end; ++byte) {
        owners[byte - first] = &range;
      }
    }
  }
  return owners;
}

void print_area(const Json& area) {
  const Buffer data = from_hex(cell(area.at("hex"))).value_or(Buffer());
  const std::vector<const Json*> owners = owners_of(area, data.size());
  Table table{{"AT", "BYTES", "HEALTH", "AGE", "OWNER"}};
  for (std::size_t start = 0, end = 0; start < data.size(); start = end) {
    const Json* owner = owners[start];
    while (end < data.size() && end < start + bytes_per_row && owners[end] == owner) {
      ++end;
    }
    std::vector<std::string> row{std::to_string(area.at("at").get<std::size_t>() + start),
                                 to_hex(Bytes(data).subspan(start, end - start)), "unmapped"};
    if (owner != nullptr) {
      const Json& age = owner->at("age_seconds");
      row[2] = cell(owner->at("health"));
      row.push_back(age.is_number() ? fmt::format("{:.2f} s", age.get<double>()) : "");
      row.push_back(cell(owner->at("endpoint")) + ": " + cell(owner->at("label")));
    }
    if (row[2] == "stale") {
      std::ranges::replace_if(
          row[1], [](char digit) { return digit != ' '; }, '-');
    }
    table.push_back(std::move(row));
  }
  print_table(table);
}

int read_area(Remote& remote, const Options& options) {
  const Words& words = options.words;
  if (words.size() > 4) {
    throw Failure(exit_mistake, "read takes POINT..., or IMAGE inputs|outputs [AT [BYTES]]");
  }
  const Json area = remote.get(area_path(words), {{"at", words.size() > 2 ? words[2] : ""},
                                                  {"bytes", words.size() > 3 ? words[3] : ""}});
  options.json ? print_json(area) : print_area(area);
  return area.at("health") == "stale" ? exit_trouble : exit_ok;
}

}  // namespace

int read_values(Remote& remote, const Options& options) {
  return names_an_area(options.words) ? read_area(remote, options) : read_points(remote, options);
}

int write_values(Remote& remote, const Options& options) {
  const Words& words = options.words;
  if (names_an_area(words) ? words.size() < 4 : words.size() != 2) {
    throw Failure(exit_mistake, "write takes POINT VALUE, or IMAGE outputs AT HEX...");
  }
  if (!names_an_area(words)) {
    const Json point = remote.send("PUT", point_path(words[0]), {{"value", words[1]}});
    options.json ? print_json(point) : print_points(Json::array({point}));
    return exit_ok;
  }
  std::string hex;
  for (std::size_t index = 3; index < words.size(); ++index) {
    if (!from_hex(words[index])) {
      throw Failure(exit_mistake, "'" + words[index] + "' is not pairs of hex digits, as in 01 FF");
    }
    hex += words[index];
  }
  const Json done = remote.send("PUT", area_path(words), {{"at", words[2]}, {"hex", hex}});
  options.json ? print_json(done)
               : print_line(fmt::format("Wrote {} at {}.", trace::counted(done.at("bytes"), "byte"),
                                        cell(done.at("at"))));
  return exit_ok;
}

}  // namespace fieldmux::app::cli
