// Runs the networks over a range of seeds: the quick set, or the one that FIELDMUX_SEEDS and
// FIELDMUX_FIRST_SEED give. A run of one seed prints all that happens.

#include <gtest/gtest.h>
#include <unistd.h>

#include <charconv>
#include <csignal>
#include <cstdlib>

#include "tests/simulation/networks.hpp"

namespace fieldmux::simulation {
namespace {

using Network = void (*)(World&);

constexpr std::uint64_t quick_seeds = 200;
constexpr int most_failures = 10;

/// How to replay the run that is under way.
std::string replay;

std::uint64_t number_from(const char* variable, std::uint64_t otherwise) {
  const char* text = std::getenv(variable);
  if (text == nullptr) {
    return otherwise;
  }
  const char* end = text + std::string_view(text).size();
  std::uint64_t number = 0;
  const auto read = std::from_chars(text, end, number);
  if (read.ec != std::errc{} || read.ptr != end || number == 0) {
    throw std::invalid_argument(
        fmt::format("{}: expected a whole number from 1 up, got '{}'", variable, text));
  }
  return number;
}

/// A failed assertion in the product ends the program, and has to name its seed too.
void tell_replay_on_a_crash() {
  const auto tell = [](int signal) {
    std::ignore = ::write(STDERR_FILENO, replay.data(), replay.size());
    std::signal(signal, SIG_DFL);
    std::raise(signal);
  };
  std::signal(SIGABRT, tell);
#ifndef __SANITIZE_ADDRESS__
  std::signal(SIGSEGV, tell);
#endif
}

void run_seeds(Network network, std::vector<std::string_view> expected) {
  const std::uint64_t count = number_from("FIELDMUX_SEEDS", quick_seeds);
  const std::uint64_t first = number_from("FIELDMUX_FIRST_SEED", 1);
  tell_replay_on_a_crash();
  Tally tally;
  int failures = 0;
  for (std::uint64_t done = 0; done < count && failures < most_failures; ++done) {
    replay = fmt::format("Seed {0} failed. Replay it with: ./dev simulate 1 {0}\n", first + done);
    World world(first + done, count == 1);
    try {
      network(world);
    } catch (const std::exception& failure) {
      ADD_FAILURE() << replay << failure.what();
      ++failures;
    }
    tally.add(world.tally());
  }
  for (const auto& [what, times] : tally.counts) {
    fmt::print("{:>12} {}\n", times, what);
  }
  fmt::print("{:>10.1f} s for the slowest recovery\n", seconds_of(tally.slowest_recovery));

  expected.insert(expected.end(),
                  {"lost", "repeated", "late", "corrupt", "cut cable", "device power cycle",
                   "gateway power cycle", "reconfiguration", "idle source", "input values",
                   "output values", "inputs went stale", "outputs went idle"});
  for (const std::string_view what : expected) {
    EXPECT_TRUE(tally.counts[what] > 0 || count < quick_seeds || failures > 0)
        << "no seed had: " << what;
  }
}

TEST(Simulation, DeviceNetIsSafeDuringFaultsAndRecovers) {
  run_seeds(simulate_devicenet,
            {"bus-off", "duplicate MAC ID", "wrong device", "fragment count wrap", "poll inputs",
             "strobe inputs", "cos inputs", "cyclic inputs", "fragmented inputs",
             "fragmented replies", "fragmented requests", "halves of two messages"});
}

TEST(Simulation, EtherNetIpIsSafeDuringFaultsAndRecovers) {
  run_seeds(simulate_enip,
            {"TCP reset", "wrong device", "sequence number wrap", "sequence count wrap",
             "connection ID wrap", "multicast connections", "input-only connections"});
}

TEST(Simulation, ModbusIsSafeDuringFaultsAndRecovers) {
  run_seeds(simulate_modbus,
            {"TCP reset", "collision", "replugged port", "replaced link", "transaction ID wrap",
             "RTU replies", "ASCII replies", "TCP replies"});
}

TEST(Simulation, ASeedAlwaysGivesTheSameRun) {
  for (const Network network : {simulate_devicenet, simulate_enip, simulate_modbus}) {
    const auto tally_of = [network](std::uint64_t seed) {
      World world(seed, false);
      network(world);
      return world.tally();
    };
    for (std::uint64_t seed = 1; seed <= 5; ++seed) {
      const Tally first = tally_of(seed);
      EXPECT_FALSE(tally_of(seed + 1) == first) << seed;
      EXPECT_TRUE(tally_of(seed) == first) << seed;
    }
  }
}

}  // namespace
}  // namespace fieldmux::simulation
