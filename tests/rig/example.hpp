// The examples that the program prints, as a user would edit and check them.
#pragma once

#include "tests/rig/process.hpp"

namespace fieldmux::test {

/// What `fieldmux check` says of `fieldmux init BOX`, with the first `from` in it changed to `to`.
inline std::string check_example(const std::string& box, std::string_view from = "",
                                 std::string_view to = "") {
  const ScratchFolder folder;
  std::string text = run({fieldmux_binary(), "init", box}).output;
  text.replace(text.find(from), from.size(), to);
  return run({fieldmux_binary(), "check", folder.write("box.yaml", text)}).output;
}

}  // namespace fieldmux::test
