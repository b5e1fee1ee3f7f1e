// All that the commands print goes through here, so that no text from a gateway or from one of its
// devices can steer the terminal.
#pragma once

#include "app/cli/remote.hpp"
#include "protocols/core/printable.hpp"

namespace fieldmux::app::cli {

void print_line(std::string_view text);
/// To stderr.
void print_note(std::string_view text);
/// Keeps line ends and tabs.
void print_document(std::string_view text);
/// One line of ASCII.
void print_json(const Json& value);

/// A string without its quotes; null is empty.
std::string cell(const Json& value);

using Table = std::vector<std::vector<std::string>>;

/// The first row is the heading. A table with no other row prints nothing.
void print_table(const Table& table);

}  // namespace fieldmux::app::cli
