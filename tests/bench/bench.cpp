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
      try {
        entry.second();
      } catch (const std::exception& error) {
        report("could not be measured", error.what(), "a figure", false);
      }
    }
  }
  return missed_a_target ? 1 : 0;
}

}  // namespace

Registration::Registration(std::string name, void (*run)()) {
  benchmarks().emplace(std::move(name), run);
}

void report(const std::string& what, const std::string& figure) {
  fmt::print("  {:<66}  {}\n", what, figure);
  std::fflush(stdout);
}

void report(const std::string& what, const std::string& figure, const std::string& target,
            bool met) {
  missed_a_target = missed_a_target || !met;
  report(what, fmt::format("{:<16} target {}: {}", figure, target, met ? "met" : "MISSED"));
}

double percentile(std::vector<double> values, double percent) {
  if (values.empty()) {
    throw std::runtime_error("nothing was measured");
  }
  std::ranges::sort(values);
  const auto rank = static_cast<std::size_t>(static_cast<double>(values.size()) * percent / 100);
  return values[std::min(rank, values.size() - 1)];
}

double median(std::vector<double> values) { return percentile(std::move(values), 50); }

Duration run_time(Duration usual) {
  const char* seconds = std::getenv("FIELDMUX_BENCH_SECONDS");
  return seconds != nullptr ? std::chrono::seconds(std::stoi(seconds)) : usual;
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
