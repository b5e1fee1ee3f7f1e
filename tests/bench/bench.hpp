// The benchmarks of `./dev bench`. Each measures fieldmux and a peer or a limit in the same run.
#pragma once

#include <string>
#include <vector>

#include "protocols/core/time.hpp"

namespace fieldmux::bench {

/// One at file scope adds a benchmark.
struct Registration {
  Registration(std::string name, void (*run)());
};

void report(const std::string& what, const std::string& figure);

/// A missed target is shown as such, and makes the exit code 1.
void report(const std::string& what, const std::string& figure, const std::string& target,
            bool met);

double percentile(std::vector<double> values, double percent);
double median(std::vector<double> values);

/// $FIELDMUX_BENCH_SECONDS shortens a run, for a quick look.
Duration run_time(Duration usual);

}  // namespace fieldmux::bench
