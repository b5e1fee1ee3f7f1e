// `fieldmux init`: the example configuration for a box.
#include <fmt/core.h>

#include "app/commands.hpp"
#include "config/examples.hpp"

namespace fieldmux::app {

std::vector<std::string> box_names() {
  std::vector<std::string> names;
  for (const auto& example : config::examples()) {
    if (example.first != "demo") {
      names.emplace_back(example.first);
    }
  }
  return names;
}

int init(const std::string& box) {
  fmt::print("{}", config::examples().at(box));
  return std::fflush(stdout) == 0 ? exit_ok : exit_failure;
}

}  // namespace fieldmux::app
