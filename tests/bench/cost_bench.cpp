// What clients and configurations cost the gateway: memory, processor time, allocations and locks.
#include <fmt/format.h>
#include <sys/resource.h>

#include <cstring>
#include <list>

#include "tests/bench/load.hpp"
#include "tests/bench/preload/count_calls.hpp"

namespace fieldmux::bench {
namespace {

using namespace test;

double mebibytes(const Process& process) {
  return static_cast<double>(process.resident_bytes()) / (1 << 20);
}

void await_clients(Gateway& gateway, int clients) {
  await(fmt::format("{} clients", clients),
        [&] { return gateway.metric("fieldmux_connections", {"endpoint=scada"}) == clients; });
}

void many_clients() {
  constexpr int clients = 10'000;
  constexpr Duration time = 3s;
  Gateway gateway(one_image, on_server_core());
  const std::uint16_t port = gateway.port("modbus");
  std::vector<double> few_rates;
  std::vector<double> rates;
  double errors = 0;
  double least_share = 1;
  double longest_us = 0;
  double bytes_each = 0;
  const double empty = static_cast<double>(gateway.process().resident_bytes());
  for (int round = 0; round < 3; ++round) {
    few_rates.push_back(put_load(port, 1s, {"--clients=64", "--expect=00"}).rate());
    Process generator(
        on_client_core() +
        load_command(port, time, {fmt::format("--clients={}", clients), "--expect=00"}));
    for (; generator.running(); std::this_thread::sleep_for(250ms)) {
      const auto resident = static_cast<double>(gateway.process().resident_bytes());
      bytes_each = std::max(bytes_each, (resident - empty) / clients);
    }
    const Load load(generator);
    rates.push_back(load.rate());
    errors += load["errors"];
    least_share = std::min(least_share, load["fewest_replies"] * clients / load["replies"]);
    longest_us = std::max(longest_us, load["max_us"]);
    await_clients(gateway, 0);
  }
  const double ratio = median_ratio(rates, few_rates);
  report("10,000 clients reading 125 registers", fmt::format("{:.0f}/s", median(rates)));
  report("ratio to 64 clients", fmt::format("{:.2f}", ratio), "at least 0.6", ratio >= 0.6);
  report("errors", fmt::format("{:.0f}", errors), "none", errors == 0);
  report("replies of the worst served client, over the mean", fmt::format("{:.2f}", least_share),
         "at least 0.5", least_share >= 0.5);
  report("longest wait for a reply", fmt::format("{:.0f} ms", longest_us / 1000));
  report("resident memory for each client", fmt::format("{:.2f} KiB", bytes_each / 1024),
         "at most 8 KiB", bytes_each <= 8192);
}

void steady_reads() {
  const ScratchFolder folder;
  const std::string file = folder.write("counts", std::string(sizeof(CallCounts), '\0'));
  const auto counts = [&] {
    CallCounts now;
    std::memcpy(static_cast<void*>(&now), read_text(file).data(), sizeof now);
    return now;
  };
  Gateway gateway(one_image, {"env", "LD_PRELOAD=" + compiled_peer("libcount_calls.so"),
                              "COUNT_CALLS_IN=" + file});
  const CallCounts unconnected = counts();
  Process generator(load_command(gateway.port("modbus"), 4s, {"--clients=64", "--expect=00"}));
  std::this_thread::sleep_for(1s);
  const CallCounts before = counts();
  std::this_thread::sleep_for(2s);
  const CallCounts after = counts();
  const Load load(generator);
  report("reads in the 2 s that were counted, about", fmt::format("{:.0f}", 2 * load.rate()));
  const auto judge = [&](const std::string& what, CallCounts::Count CallCounts::*kind) {
    // A counter that saw nothing while the clients connected is not working.
    const auto to_connect = (before.*kind).on_client_loops - (unconnected.*kind).on_client_loops;
    const auto steady = (after.*kind).on_client_loops - (before.*kind).on_client_loops;
    report(fmt::format("{} on the client loops ({} while 64 clients connected)", what, to_connect),
           std::to_string(steady), "none", steady == 0 && to_connect > 0 && load["errors"] == 0);
    report(what + " in all threads, which check on each other every second",
           std::to_string((after.*kind).all - (before.*kind).all));
  };
  judge("allocations", &CallCounts::allocations);
  judge("locks", &CallCounts::locks);
}

void idle() {
  constexpr int clients = 1000;
  Gateway alone(one_image);
  Gateway visited(one_image);
  rlimit files{};
  ::getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = files.rlim_max;
  ::setrlimit(RLIMIT_NOFILE, &files);
  std::list<ModbusClient> quiet;
  while (quiet.size() < clients) {
    quiet.emplace_back(visited.port("modbus")).ask("04 0000 0001");
  }
  await_clients(visited, clients);
  const Port modbus;
  const Port http;
  const Process demo({fieldmux_binary(), "demo", "--modbus-port", std::to_string(modbus.number()),
                      "--http-port", std::to_string(http.number())});
  await("the demo", [&] { return demo.output().find("node 13: online") != std::string::npos; });
  struct Subject {
    std::string name;
    const Process& process;
    double used_before = process.processor_seconds();
  };
  const std::array<Subject, 3> subjects{{{"an idle server", alone.process()},
                                         {"a server with 1,000 quiet clients", visited.process()},
                                         {"the demo plant, scanning", demo}}};
  const Duration time = run_time(10s);
  std::this_thread::sleep_for(time);
  for (const Subject& subject : subjects) {
    const double percent =
        100 * (subject.process.processor_seconds() - subject.used_before) / seconds_of(time);
    const double resident = mebibytes(subject.process);
    report(subject.name + ": share of a core", fmt::format("{:.2f}%", percent), "under 1%",
           percent < 1);
    report(subject.name + ": resident memory", fmt::format("{:.1f} MiB", resident), "under 25 MiB",
           resident < 25);
  }
}

/// One way in which a configuration can grow.
struct Growth {
  std::string name;
  int small = 0;
  /// What follows the first endpoint. Null when it is the image that grows.
  std::string (*rest)(int count, std::uint16_t meter_port) = nullptr;
  /// Time for every device to come up, or every command to run.
  Duration settling{};
  bool counts_devices = false;
};

template <class Line>
std::string lines(int count, Line line) {
  std::string text;
  for (int index = 0; index < count; ++index) {
    text += "\n" + line(index);
  }
  return text;
}

std::string with_nodes(int count, std::uint16_t /*meter_port*/) {
  return polled_nodes(count, 100ms) + "\ncan_buses: {dnet: {driver: virtual}}";
}

std::string with_commands(int count, std::uint16_t meter_port) {
  return "\n  poller:\n    type: modbus_client\n    image: plant\n    commands:" +
         lines(count, [&](int index) {
           return fmt::format(
               "      - {{connect: \"127.0.0.1:{}\", unit: 1, function: 4, address: {}, count: 1, "
               "interval: 1s}}",
               meter_port, index % 256);
         });
}

std::string with_points(int count, std::uint16_t /*meter_port*/) {
  return "\npoints:" + lines(count, [](int index) {
           return fmt::format("  p{}: {{image: plant, at: {}, type: uint16be}}", index, 2 * index);
         });
}

/// A gateway, and what it took to start, settle and answer a scrape.
struct Grown {
  Grown(const Growth& growth, int count, std::uint16_t meter_port)
      : gateway(fmt::format(R"(
images: {{plant: {{input_bytes: {0}, output_bytes: {0}, when_idle: zero}}, nodes: {{input_bytes: 512, output_bytes: 512}}}}
endpoints:
  scada: {{type: modbus_server, listen: $modbus, units: {{1: {{image: plant}}}}}}{1})",
                            growth.rest != nullptr ? 20'000 : count,
                            growth.rest != nullptr ? growth.rest(count, meter_port) : ""),
                on_server_core()) {
    std::this_thread::sleep_for(growth.settling);
    if (gateway.metric("fieldmux_device_up") != count && growth.counts_devices) {
      throw std::runtime_error("not all " + growth.name + " are up");
    }
    seconds = gateway.process().processor_seconds();
    resident = mebibytes(gateway.process());
  }

  Gateway gateway;
  double seconds = 0;
  double resident = 0;
  std::vector<double> latencies_us;
};

void tenfold() {
  Gateway meter(one_image);
  const std::array<Growth, 4> growths{{
      {"DeviceNet nodes", 6, with_nodes, 6s, true},
      {"Modbus commands", 500, with_commands, 1s},
      {"points", 1000, with_points},
      {"image bytes", 13'000, nullptr},
  }};
  for (const Growth& growth : growths) {
    Grown small(growth, growth.small, meter.port("modbus"));
    Grown large(growth, 10 * growth.small, meter.port("modbus"));
    for (int round = 0; round < 7; ++round) {
      for (Grown* one : {&small, &large}) {
        one->latencies_us.push_back(put_load(one->gateway.port("modbus"), 120ms, {})["p50_us"]);
      }
    }
    const std::string step =
        fmt::format("{} to {} {}", growth.small, 10 * growth.small, growth.name);
    const auto judge = [&](const std::string& what, double ratio, double most) {
      report(fmt::format("{}: {}", step, what), fmt::format("{:.2f} times", ratio),
             fmt::format("at most {}", most), ratio <= most);
    };
    judge(fmt::format("time ({:.0f} ms)", 1000 * large.seconds), large.seconds / small.seconds, 10);
    judge(fmt::format("memory ({:.0f} MiB)", large.resident), large.resident / small.resident, 10);
    judge("a read's round trip", median_ratio(large.latencies_us, small.latencies_us), 1.1);
  }
}

/// Google Benchmark prints its own table.
void parts() {
  const Finished finished = run({compiled_peer("micro_bench"), "--benchmark_min_time=0.2"});
  if (finished.code != 0) {
    throw std::runtime_error(finished.output);
  }
  fmt::print("{}", finished.output.substr(finished.output.find("----")));
}

const Registration many_registration("many_clients", many_clients);
const Registration steady_registration("steady_reads", steady_reads);
const Registration idle_registration("idle", idle);
const Registration tenfold_registration("tenfold", tenfold);
const Registration parts_registration("parts", parts);

}  // namespace
}  // namespace fieldmux::bench
