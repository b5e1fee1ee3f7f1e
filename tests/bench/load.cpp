#include "tests/bench/load.hpp"

#include <fmt/core.h>
#include <sched.h>

namespace fieldmux::bench {
namespace {

/// Counts among the cores that the process may use, and wraps round.
Words on_core(int index) {
  cpu_set_t allowed{};
  ::sched_getaffinity(0, sizeof allowed, &allowed);
  int core = 0;
  for (index %= CPU_COUNT(&allowed); !CPU_ISSET(core, &allowed) || index-- > 0;) {
    ++core;
  }
  return {"taskset", "-c", std::to_string(core)};
}

}  // namespace

Words on_server_core() { return on_core(1); }
Words on_client_core() { return on_core(0); }

Words operator+(Words left, const Words& right) {
  left.insert(left.end(), right.begin(), right.end());
  return left;
}

Words load_command(std::uint16_t port, Duration time, const Words& options) {
  return Words{test::fieldmux_binary(), "bench", "modbus", fmt::format("127.0.0.1:{}", port)} +
         Words{"--json", "--quiet", "--function=4", "--count=125",
               fmt::format("--duration={}ms", time / 1ms)} +
         options;
}

Load::Load(test::Process& generator) {
  generator.wait();
  json_ = generator.output();
  if (!json_.starts_with('{')) {
    throw std::runtime_error(json_);
  }
}

double Load::operator[](const std::string& key) const {
  const std::size_t at = json_.find('"' + key + "\":");
  if (at == std::string::npos) {
    throw std::runtime_error("no " + key + " in " + json_);
  }
  return std::stod(json_.substr(at + key.size() + 3));
}

Load put_load(std::uint16_t port, Duration time, const Words& options) {
  test::Process generator(on_client_core() + load_command(port, time, options));
  // Asleep, this process takes nothing from either core.
  std::this_thread::sleep_for(time);
  if (generator.wait() != 0) {
    throw std::runtime_error(generator.output());
  }
  return Load(generator);
}

std::string polled_nodes(int count, Duration interval) {
  std::string devices;
  std::string slaves;
  for (int mac = 1; mac <= count; ++mac) {
    const std::string blocks =
        fmt::format("input: {{bytes: 8, at: {0}}}, output: {{bytes: 8, at: {0}}}", 8 * mac);
    devices +=
        fmt::format("{{mac: {}, poll: {{interval: {}ms, {}}}}}, ", mac, interval / 1ms, blocks);
    slaves += fmt::format(
        "\n  node{0}: {{type: devicenet_slave, bus: dnet, mac: {0}, image: nodes, {1}}}", mac,
        blocks);
  }
  return fmt::format(
      "\n  scanner: {{type: devicenet_master, bus: dnet, mac: 0, image: plant, devices: [{}]}}{}",
      devices, slaves);
}

double median_ratio(const std::vector<double>& ours, const std::vector<double>& theirs) {
  std::vector<double> ratios(ours.size());
  std::ranges::transform(ours, theirs, ratios.begin(), std::divides());
  return median(ratios);
}

}  // namespace fieldmux::bench
