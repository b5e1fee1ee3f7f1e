// Turns a vendor's EDS into the keys of one entry of `devices` or `adapters`.
#pragma once

#include <filesystem>

#include "config/reading/scalars.hpp"
#include "protocols/eds/sheet.hpp"

namespace fieldmux::config {

/// "NAME:LINE: words", or "NAME: words" for line 0.
std::string locate(const std::string& name, const TextProblem& problem);

/// An error calls the file `name`.
Parsed<eds::Sheet> load_sheet(const std::filesystem::path& file, const std::string& name);

/// Lines for people, each safe in a YAML comment.
std::vector<std::string> list_offers(const eds::Sheet& sheet);

/// The lines of a YAML map with all but the device's address. `choice` is empty for the default, a
/// connection's number or name for EtherNet/IP, or kinds such as "poll+cos" for DeviceNet.
tl::expected<std::vector<std::string>, TextProblem> entry_keys(const eds::Sheet& sheet,
                                                               std::string_view choice);

}  // namespace fieldmux::config
