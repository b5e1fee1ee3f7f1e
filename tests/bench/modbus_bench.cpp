// Modbus TCP requests to an image, beside libmodbus, pymodbus and a bare loop.
#include <fmt/format.h>

#include "tests/bench/load.hpp"

namespace fieldmux::bench {
namespace {

using namespace test;

constexpr int rounds = 15;
constexpr Duration turn = 250ms;

/// A server, and its figures in each round.
struct Contestant {
  void take_turn(const Words& options) {
    const double used_before = process.processor_seconds();
    const Load load = put_load(port, turn, options);
    rates.push_back(load.rate());
    latencies_us.push_back(load["p50_us"]);
    yields.push_back(load["replies"] / (process.processor_seconds() - used_before));
  }

  std::string name;
  const Process& process;
  std::uint16_t port = 0;
  std::vector<double> rates;
  std::vector<double> latencies_us;
  /// Replies for each second of the server's own processor time.
  std::vector<double> yields;
};

struct Peer {
  explicit Peer(const Words& command)
      : process(on_server_core() + command + Words{std::to_string(port.number())}) {
    await(command.back(), [&] {
      try {
        Wire::connect(port.number());
        return true;
      } catch (const std::system_error&) {
        return false;
      }
    });
  }

  Port port;
  Process process;
};

class Contest {
 public:
  /// The bare loop can answer only reads.
  explicit Contest(const Words& options, bool with_bare_loop = true) {
    std::vector<Contestant*> field{&ours, &libmodbus};
    if (with_bare_loop) {
      field.push_back(&bare);
    }
    for (int round = 0; round < rounds; ++round) {
      for (Contestant* contestant : field) {
        contestant->take_turn(options + Words{"--expect=00"});
      }
      std::ranges::rotate(field, field.begin() + 1);
    }
  }

  void add_pymodbus(const Words& options) {
    for (int round = 0; round < rounds / 4; ++round) {
      pymodbus.take_turn(options);
    }
  }

  void report_rates() const {
    for (const Contestant* contestant : {&ours, &bare, &libmodbus, &pymodbus}) {
      if (!contestant->rates.empty()) {
        report(contestant->name, fmt::format("{:<16} {:.0f} for each second of its processor time",
                                             fmt::format("{:.0f}/s", median(contestant->rates)),
                                             median(contestant->yields)));
      }
    }
  }

  void report_ratio(const Contestant& peer, double least) const {
    const double ratio = median_ratio(ours.rates, peer.rates);
    report("ratio to " + peer.name, fmt::format("{:.2f}", ratio), fmt::format("at least {}", least),
           ratio >= least);
  }

  void report_limits() const {
    report("ratio to libmodbus, by processor time",
           fmt::format("{:.2f}", median_ratio(ours.yields, libmodbus.yields)));
    if (!bare.rates.empty()) {
      report("the limit: the bare loop's ratio to libmodbus",
             fmt::format("{:.2f}", median_ratio(bare.rates, libmodbus.rates)));
    }
  }

 private:
  Gateway gateway_{one_image, on_server_core()};
  const Peer libmodbus_{{compiled_peer("libmodbus_server")}};
  const Peer bare_{{compiled_peer("canned_server")}};
  const Peer pymodbus_{python_peer("pymodbus_device.py", {"tcp"})};

 public:
  Contestant ours{"fieldmux", gateway_.process(), gateway_.port("modbus")};
  Contestant libmodbus{"libmodbus", libmodbus_.process, libmodbus_.port.number()};
  Contestant bare{"the bare loop", bare_.process, bare_.port.number()};
  Contestant pymodbus{"pymodbus", pymodbus_.process, pymodbus_.port.number()};
};

void reads() {
  const Words options{"--clients=64"};
  Contest contest(options);
  contest.add_pymodbus(options);
  contest.report_rates();
  contest.report_ratio(contest.libmodbus, 1.5);  // The floor, and then the aim.
  contest.report_ratio(contest.libmodbus, 1.8);
  contest.report_ratio(contest.bare, 0.9);
  contest.report_limits();
}

void pipelined() {
  const Contest contest({"--clients=64", "--depth=16"});
  contest.report_rates();
  contest.report_ratio(contest.libmodbus, 20);
  contest.report_limits();
}

void one_client() {
  Contest contest({});
  contest.add_pymodbus({});
  for (const Contestant* one :
       {&contest.ours, &contest.bare, &contest.libmodbus, &contest.pymodbus}) {
    report(one->name, fmt::format("{:.1f} us", median(one->latencies_us)));
  }
  const double ratio = median_ratio(contest.ours.latencies_us, contest.bare.latencies_us);
  report("median latency over the bare loop's", fmt::format("{:.2f}", ratio), "at most 1.15",
         ratio <= 1.15);
}

void writes() {
  // A write that changed nothing would cost the gateway less, so the values take turns.
  Words options{"--clients=64", "--writes=50", "--write-address=0"};
  for (int value = 0; value < 100; ++value) {
    options.push_back("--data=" + to_hex(Buffer(2 * 123, static_cast<std::uint8_t>(value))));
  }
  const Contest contest(options, false);
  contest.report_rates();
  contest.report_ratio(contest.libmodbus, 1.5);
  contest.report_limits();
}

const Registration reads_registration("modbus_reads", reads);
const Registration pipelined_registration("modbus_pipelined", pipelined);
const Registration one_client_registration("modbus_one_client", one_client);
const Registration writes_registration("modbus_writes", writes);

}  // namespace
}  // namespace fieldmux::bench
