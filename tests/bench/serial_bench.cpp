// Eight clients on one Modbus RTU line, beside what the wire allows.
#include <fmt/format.h>

#include <future>

#include "tests/bench/bench.hpp"
#include "tests/rig/gateway.hpp"
#include "tests/rig/modbus_device.hpp"

namespace fieldmux::bench {
namespace {

using namespace test;

constexpr int clients = 8;
constexpr int units = 4;
constexpr Duration character = Duration(10s) / 115'200;
constexpr Duration gap = 1750us;
/// A dead unit has missed three requests by then, and is resting.
constexpr Duration warm_up = 1500ms;
/// Long enough for two probes of a dead unit.
constexpr Duration measured = 8500ms;

/// From the first bit of a read to the last bit of its reply.
constexpr Duration exchange_time(int registers) {
  return (8 + 5 + 2 * registers) * character + gap;
}

/// Each client reads the units in turn, and checks every reply.
int count_replies(std::uint16_t port, int first_unit, int registers, int live_units,
                  TimePoint from) {
  ModbusClient client(port);
  const std::string request = fmt::format("03 0000 {:04X}", registers);
  int replies = 0;
  for (int turn = first_unit; Clock::now() < from + measured; ++turn) {
    const auto unit = static_cast<std::uint8_t>(1 + turn % units);
    const std::string reply = client.ask(request, unit);
    if (reply == "83 0B") {
      continue;
    }
    if (unit > live_units ||
        !reply.starts_with(fmt::format("03 {:02X} 00 {:02X}", 2 * registers, unit))) {
      throw std::runtime_error("a wrong reply: " + reply);
    }
    const TimePoint now = Clock::now();
    replies += now >= from && now < from + measured ? 1 : 0;
  }
  return replies;
}

/// Lowers `shortest_gap` to the least silence that the devices saw before a request.
double reads_per_second(int registers, int live_units, Duration& shortest_gap) {
  TimePoint replied;
  ModbusDevice line(ModbusDevice::Via::rtu, {});
  for (int unit = 1; unit <= live_units; ++unit) {
    line.set_alive(unit, true);
    line.set(ModbusDevice::Table::holding_registers, 0, {unit}, unit);
  }
  // A pseudo-terminal has no speed, so the reply is held until its last bit would have arrived.
  line.set_script([&](ModbusDevice::Exchange& exchange) {
    shortest_gap = std::min(shortest_gap, exchange.at - replied);
    if (!exchange.reply.empty()) {
      const Buffer frame = exchange.frame(std::exchange(exchange.reply, {}));
      const TimePoint due = exchange.at + exchange_time(registers);
      // A sleep overshoots, which would be charged to the gateway.
      std::this_thread::sleep_until(due - 300us);
      while ((replied = Clock::now()) < due) {
      }
      exchange.wire.send(frame);
    }
  });
  Gateway gateway(fmt::format(R"(
serial_ports: {{line: {{device: {}, baud: 115200}}}}
endpoints: {{scada: {{type: modbus_server, listen: $modbus, units: {{1-4: {{serial: line}}}}}}}})",
                              line.address()));
  const TimePoint from = Clock::now() + warm_up;
  std::array<std::future<int>, clients> counts;
  for (int client = 0; client < clients; ++client) {
    counts[client] = std::async(std::launch::async, count_replies, gateway.port("modbus"), client,
                                registers, live_units, from);
  }
  double replies = 0;
  for (std::future<int>& count : counts) {
    replies += count.get();
  }
  return replies / seconds_of(measured);
}

void serial_line() {
  Duration shortest_gap = Duration::max();
  for (const int registers : {10, 125}) {
    const double limit = 1 / seconds_of(exchange_time(registers) + gap);
    const double healthy = reads_per_second(registers, units, shortest_gap);
    const double one_dead = reads_per_second(registers, units - 1, shortest_gap);
    report(fmt::format("8 clients reading {} registers at 115,200 baud", registers),
           fmt::format("{:.1f}/s", healthy));
    report(fmt::format("share of the wire's {:.1f}/s", limit),
           fmt::format("{:.1f}%", 100 * healthy / limit), "at least 90%", healthy >= 0.9 * limit);
    report("share of that rate with one dead unit of four",
           fmt::format("{:.1f}%", 100 * one_dead / healthy), "at least 80%",
           one_dead >= 0.8 * healthy);
  }
  report("shortest gap before a request", fmt::format("{:.2f} ms", 1000 * seconds_of(shortest_gap)),
         "at least 1.75 ms", shortest_gap >= gap);
}

const Registration registration("serial_line", serial_line);

}  // namespace
}  // namespace fieldmux::bench
