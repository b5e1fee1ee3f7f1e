// libFuzzer's way in: `fuzzer --target=NAME [OPTION...] [FOLDER or FILE...]`.
#include <fmt/core.h>

#include <cstdlib>

#include "tests/fuzz/targets.hpp"

namespace {

const fieldmux::fuzz::Target* chosen = nullptr;

}  // namespace

// libFuzzer passes over the options that start with two hyphens.
extern "C" int LLVMFuzzerInitialize(const int* count, char*** arguments) {
  for (const std::string_view argument : std::span(*arguments, *count)) {
    for (const auto& target : fieldmux::fuzz::targets) {
      chosen = argument == fmt::format("--target={}", target.name) ? &target : chosen;
    }
  }
  if (chosen == nullptr) {
    fmt::print(stderr, "Name a target with --target=NAME. There are:\n");
    for (const auto& target : fieldmux::fuzz::targets) {
      fmt::print(stderr, "  {}\n", target.name);
    }
    std::exit(2);
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  chosen->play({data, size});
  return 0;
}
