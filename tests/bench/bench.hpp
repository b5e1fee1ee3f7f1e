// The benchmarks of `./dev bench`. Each measures fieldmux and a peer or a limit in the same run.
#pragma once

#include <string>
#include <vector>

namespace fieldmux::bench {

/// One at file scope adds a benchmark.
struct Registration {
  Registration(std::string name, void (*run)());
};

void report(const std::string& what, const std::string& figure);

/// A missed target is shown as such, and makes the exit code 1.
void report(const std::string& what, const std::string& figure, const std::string& target,
            bool met);

double median(std::vector<double> values);

}  // namespace fieldmux::bench
