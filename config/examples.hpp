// The files of config/examples, as built into the program.
#pragma once

#include <map>
#include <string_view>

namespace fieldmux::config {

/// Each file's text, by its name without ".yaml".
const std::map<std::string_view, std::string_view>& examples();

}  // namespace fieldmux::config
