#include "app/cli/terminal.hpp"

#include <fmt/core.h>

namespace fieldmux::app::cli {
namespace {

std::size_t width_of(const std::string& text) {
  return std::ranges::count_if(text, [](char byte) { return (byte & 0xC0) != 0x80; });
}

}  // namespace

void print_line(std::string_view text) { fmt::print("{}\n", printable(text)); }

void print_note(std::string_view text) {
  std::fflush(stdout);
  fmt::print(stderr, "{}\n", printable(text));
}

void print_document(std::string_view text) { fmt::print("{}", printable(text, "\n\t")); }

void print_json(const Json& value) {
  fmt::print("{}\n", value.dump(-1, ' ', true, Json::error_handler_t::replace));
}

std::string cell(const Json& value) {
  if (value.is_string()) {
    return value;
  }
  return value.is_null() ? "" : value.dump();
}

void print_table(const Table& table) {
  if (table.size() < 2) {
    return;
  }
  std::vector<std::size_t> widths(table[0].size());
  for (const auto& row : table) {
    for (std::size_t column = 0; column < row.size(); ++column) {
      widths[column] = std::max(widths[column], width_of(printable(row[column])));
    }
  }
  for (const auto& row : table) {
    std::string line;
    for (std::size_t column = 0; column < row.size(); ++column) {
      const std::string text = printable(row[column]);
      line += text + std::string(widths[column] + 2 - width_of(text), ' ');
    }
    print_line(line.erase(line.find_last_not_of(' ') + 1));
  }
}

}  // namespace fieldmux::app::cli
