#include "tests/bench/bench.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

namespace fieldmux::bench {
namespace {

bool missed_a_target = false;

std::map<std::string, void (*)()>& benchmarks() {
  static std::map<std::string, void (*)()> all;
  return all;
}

int run_named(const std::vector<std::string>& names) {
  for (const std::string& name : names) {
    if (!benchmarks().contains(name)) {
      fmt::print(stderr, "There is no benchmark '{}'. These exist:\n", name);
      for (const auto& entry : benchmarks()) {
        fmt::print(stderr, "  {}\n", entry.first);
      }
      return 2;
    }
  }
  for (const auto& entry : benchmarks()) {
    if (names.empty() || std::ranges::find(names, entry.first) != names.end()) {
      fmt::print("{}\n", entry.first);
      entry.second();
    }
  }
  return missed_a_target ? 1 : 0;
}

}  // namespace

Registration::Registration(std::string name, void (*run)()) {
  benchmarks().emplace(std::move(name), run);
}

void report(const std::string& what, const std::string& figure) {
  fmt::print("  {:<62} {}\n", what, figure);
  std::fflush(stdout);
}

void report(const std::string& what, const std::string& figure, const std::string& target,
            bool met) {
  missed_a_target = missed_a_target || !met;
  report(what, fmt::format("{:<16} target {}: {}", figure, target, met ? "met" : "MISSED"));
}

double median(std::vector<double> values) {
  std::ranges::sort(values);
  return values.at(values.size() / 2);
}

}  // namespace fieldmux::bench

int main(int count, char** arguments) {
  try {
    return fieldmux::bench::run_named({arguments + 1, arguments + count});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "bench: %s\n", error.what());
    return 1;
  }
}
