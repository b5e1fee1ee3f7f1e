// The command line of `fieldmux bench`, as it was typed.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace fieldmux::app {

enum class BenchProtocol { modbus, enip, can };

struct BenchOptions {
  BenchProtocol protocol{};
  std::string target;
  unsigned clients = 1;
  unsigned depth = 1;
  unsigned threads = 1;
  /// Requests a second over all clients. 0 for a closed loop.
  unsigned rate = 0;
  std::string duration = "10s";
  std::string timeout = "5s";
  /// Percent.
  unsigned writes = 0;
  std::vector<std::string> data;
  std::optional<std::string> expect;
  bool json = false;
  bool quiet = false;

  unsigned unit = 1;
  unsigned function = 3;
  unsigned address = 0;
  unsigned count = 1;
  unsigned write_address = 0;

  std::string path = "1/1/1";
  std::string write_path;

  std::string dialect;
  std::string bus = "can0";
  unsigned senders = 0;
  unsigned id = 0;
};

/// Returns the process's exit code.
int bench(const BenchOptions& options);

}  // namespace fieldmux::app
