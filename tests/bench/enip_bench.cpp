// EtherNet/IP's cyclic I/O, measured by the scripted PLC against the intervals that were granted.
#include <fmt/core.h>

#include "tests/bench/bench.hpp"
#include "tests/rig/enip_plc.hpp"
#include "tests/rig/gateway.hpp"

namespace fieldmux::bench {
namespace {

using namespace test;

constexpr int connections = 32;

std::string adapter(int number, const std::string& address) {
  return fmt::format(
      "\n  plc{0}: {{type: enip_adapter, address: {1}, image: line, input: {{bytes: 500, at: "
      "{2}}}, "
      "output: {{bytes: 500, at: {2}}}}}",
      number, address, 500 * number);
}

void rpi() {
  const std::string address = new_loopback_address();
  const Gateway gateway("images: {line: {}}\nendpoints:" + adapter(0, address));
  EnipPlc plc(address);
  plc.open({.output_bytes = 500, .input_bytes = 500, .rpi = 1ms});
  const std::uint32_t first_sent = plc.state().sequence;
  const TimePoint began = Clock::now();
  std::this_thread::sleep_for(run_time(10s));
  const IoLink link = plc.state();
  const double limit = seconds_of(Clock::now() - began) / (link.sequence - first_sent) / 0.001;
  const double ratio =
      seconds_of(link.last_at - link.first_at) / static_cast<double>(link.packets - 1) / 0.001;
  report("mean interval between packets, over a 1 ms RPI", fmt::format("{:.4f}", ratio),
         "within 1%", std::abs(ratio - 1) <= 0.01);
  report("the host's limit: the same for the scripted PLC's own timer",
         fmt::format("{:.4f}", limit));
}

/// One gateway's scanner owns 32 adapters of another, so both roles carry the whole load.
void many_connections() {
  std::string adapters;
  std::string list;
  for (int number = 0; number < connections; ++number) {
    const std::string address = new_loopback_address();
    adapters += adapter(number, address);
    list += fmt::format(
        "{{host: {}, rpi: 2ms, input: {{instance: 101, bytes: 500}}, "
        "output: {{instance: 102, bytes: 500}}}}, ",
        address);
  }
  Gateway devices("images: {line: {}}\nendpoints:" + adapters);
  Gateway scanner(
      fmt::format("images: {{line: {{when_idle: zero}}}}\nendpoints:\n  drives: "
                  "{{type: enip_scanner, address: {}, image: line, adapters: [{}]}}",
                  new_loopback_address(), list));
  eventually([&] { return scanner.metric("fieldmux_device_up") == connections; });
  const auto packets = [&] {
    return scanner.metric("fieldmux_enip_packets_total", {"direction=received"}) +
           devices.metric("fieldmux_enip_packets_total", {"direction=received"});
  };
  const double packets_before = packets();
  const double used_before = scanner.process().processor_seconds();
  const TimePoint began = Clock::now();
  std::this_thread::sleep_for(run_time(1min));
  const double seconds = seconds_of(Clock::now() - began);
  const double share = (packets() - packets_before) / (2 * connections * seconds / 0.002);
  const double timeouts = scanner.metric("fieldmux_enip_timeouts_total") +
                          devices.metric("fieldmux_enip_timeouts_total");
  report(fmt::format("32 connections, 500 bytes each way at 2 ms: timeouts in {:.0f} s", seconds),
         fmt::format("{:.0f}", timeouts), "none",
         timeouts == 0 && scanner.metric("fieldmux_device_up") == connections);
  report("packets received, over those that the RPI calls for", fmt::format("{:.4f}", share));
  report("the scanner's share of a core",
         fmt::format("{:.0f}%",
                     100 * (scanner.process().processor_seconds() - used_before) / seconds));
}

const Registration rpi_registration("enip_rpi", rpi);
const Registration connections_registration("enip_connections", many_connections);

}  // namespace
}  // namespace fieldmux::bench
