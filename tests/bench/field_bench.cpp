// The timing of the field side: a full DeviceNet scan, the same under a flood of clients, and how
// soon a write reaches a wire.
#include <fmt/format.h>

#include <future>
#include <sstream>

#include "tests/bench/load.hpp"
#include "tests/rig/enip_plc.hpp"
#include "tests/rig/i7540d.hpp"

namespace fieldmux::bench {
namespace {

using namespace test;
using WallClock = std::chrono::system_clock;

constexpr int nodes = 63;
/// A poll and its reply for each node. A frame of 8 bytes has 111 bits, without stuff bits.
constexpr double wire_scan_ms = nodes * 2 * 111 / 500.0;
constexpr auto rpi = 2ms;

/// The polls are due more often than the wire allows, so the scan runs as fast as it can.
std::string full_plant(const std::string& first_lines, const std::string& adapter) {
  return first_lines + fmt::format(R"(
can_buses: {{dnet: {{driver: virtual, bitrate: 500000}}}}
images: {{plant: {{input_bytes: 512, output_bytes: 1024, when_idle: zero}}, nodes: {{}}}}
endpoints:
  scada: {{type: modbus_server, listen: $modbus, units: {{1: {{image: plant}}}}}}
  tap: {{type: can_server, bus: dnet, dialect: socketcand, listen: $can, read_only: true}}
  plc: {{type: enip_adapter, address: {}, image: plant, input: {{bytes: 500, at: 0}},
        output: {{bytes: 500, at: 512}}}}{})",
                                   adapter, polled_nodes(nodes, 25ms));
}

/// Listens to the bus, and returns the times between two full poll replies of one node. They come
/// from the frames' own timestamps, so a tap that is served late does not change them.
std::vector<double> scan_times_ms(Gateway& gateway, Duration time) {
  Wire tap = Wire::connect(gateway.port("can"));
  for (const std::string_view command : {"< open dnet >", "< rawmode >"}) {
    tap.read_through(">");
    tap.send_text(command);
  }
  std::string text;
  for (const TimePoint end = Clock::now() + time; Clock::now() < end;) {
    std::this_thread::sleep_for(50ms);
    for (Buffer piece; !(piece = tap.read_some(0s)).empty();) {
      text += text_of(piece);
    }
  }
  constexpr int poll_reply_ids = 0x3C0;
  std::map<int, double> replied_at;
  std::vector<double> times;
  std::istringstream elements(text);
  for (std::string element; std::getline(elements, element, '>');) {
    std::string word;
    std::string data;
    int id = 0;
    double seconds = 0;
    std::istringstream(element) >> word >> word >> std::hex >> id >> seconds >> data;
    if (data.size() == 16 && (id & ~nodes) == poll_reply_ids) {
      if (const double before = std::exchange(replied_at[id], seconds); before != 0) {
        times.push_back(1000 * (seconds - before));
      }
    }
  }
  if (replied_at.size() != nodes) {
    throw std::runtime_error(fmt::format("only {} nodes replied", replied_at.size()));
  }
  return times;
}

void await_nodes(Gateway& gateway, int count) {
  await("the nodes", [&] { return gateway.metric("fieldmux_device_up") == count; });
}

void open(EnipPlc& plc, const IoRequest& request) {
  if (const std::string answer = plc.open(request); answer != "open") {
    throw std::runtime_error("Forward_Open gave " + answer);
  }
}

void scan() {
  Gateway gateway(full_plant("", new_loopback_address()));
  await_nodes(gateway, nodes);
  const double scan_ms = median(scan_times_ms(gateway, run_time(3s)));
  report("63 nodes, 8 bytes each way at 500 kbit/s: median scan",
         fmt::format("{:.2f} ms", scan_ms));
  report(fmt::format("over the wire's {:.2f} ms", wire_scan_ms),
         fmt::format("{:.3f}", scan_ms / wire_scan_ms), "at most 1.1",
         scan_ms <= 1.1 * wire_scan_ms);
}

/// How much longer than they should be the times between two scans and two packets were.
struct Lateness {
  void add_turn(Gateway& gateway, EnipPlc& plc, Duration time) {
    WallClock::time_point last;
    std::vector<double> gaps;
    plc.observe([&](const Packet& packet) {
      if (const auto before = std::exchange(last, packet.arrived);
          before != WallClock::time_point()) {
        gaps.push_back(1000 * seconds_of(packet.arrived - before - rpi));
      }
    });
    auto scans = std::async(std::launch::async, scan_times_ms, std::ref(gateway), time);
    scans.wait();
    plc.observe({});
    packets_ms.insert(packets_ms.end(), gaps.begin(), gaps.end());
    for (const double scan_ms : scans.get()) {
      scans_ms.push_back(scan_ms - wire_scan_ms);
    }
  }

  std::vector<double> scans_ms;
  std::vector<double> packets_ms;
};

/// With `apart`, the whole gateway has one core and its clients the other.
void flood(const std::string& title, const std::string& first_lines, bool apart) {
  const std::string address = new_loopback_address();
  Gateway gateway(full_plant(first_lines, address), apart ? on_server_core() : Words{});
  if (gateway.has_logged("field_priority")) {
    return report(title, "not permitted here");
  }
  await_nodes(gateway, nodes);
  EnipPlc plc(address);
  open(plc, {.output_bytes = 500, .input_bytes = 500, .rpi = rpi, .multiplier = 2});
  plc.set_outputs(to_hex(Buffer(500)));
  const auto timeouts = [&] {
    return gateway.metric("fieldmux_enip_timeouts_total") +
           std::max(0.0, gateway.metric("fieldmux_device_faults_total"));
  };
  const double timeouts_before = timeouts();
  const Duration turn = run_time(3s);
  Lateness calm;
  Lateness flooded;
  std::vector<double> rates;
  double errors = 0;
  for (int round = 0; round < 3; ++round) {
    calm.add_turn(gateway, plc, turn);
    Process generator((apart ? on_client_core() : Words{}) +
                      load_command(gateway.port("modbus"), turn + 1s, {"--clients=1000"}));
    std::this_thread::sleep_for(300ms);
    flooded.add_turn(gateway, plc, turn);
    const Load load(generator);
    rates.push_back(load.rate());
    errors += load["errors"];
  }
  errors += timeouts() - timeouts_before;
  report(title + ": 1,000 clients read", fmt::format("{:.0f}/s", median(rates)));
  report(title + ": timeouts and errors", fmt::format("{:.0f}", errors), "none", errors == 0);
  const auto judge = [&](const char* what, std::vector<double> Lateness::*kind) {
    const double without = percentile(calm.*kind, 99);
    const double with = percentile(flooded.*kind, 99);
    report(fmt::format("{}: {}, 99% lateness, calm", title, what),
           fmt::format("{:.2f} ms", without));
    report(fmt::format("{}: {}, 99% lateness, flooded", title, what),
           fmt::format("{:.2f} ms", with), "under 1 ms more", with - without < 1);
  };
  judge("DeviceNet", &Lateness::scans_ms);
  judge("EtherNet/IP", &Lateness::packets_ms);
}

void floods() {
  flood("own core", "", true);
  flood("shared cores", "", false);
  flood("shared, real-time", "field_priority: 50", false);
}

/// Takes turns between a read and `write(value)`, which returns how long the value took to reach
/// the wire. Both come after the same pause, so both find the gateway asleep.
template <class Write>
void compare_with_read(const std::string& what, Wire& modbus, Write write) {
  const Buffer request = mbap(1, 1, hex("04 0000 007D"));
  std::vector<double> reads_us;
  std::vector<double> writes_us;
  for (std::uint16_t value = 1; value <= 500; ++value) {
    std::this_thread::sleep_for(1ms);
    const TimePoint began = Clock::now();
    modbus.send(request);
    if (modbus.read(259).size() != 259) {
      throw std::runtime_error("a read was not answered");
    }
    reads_us.push_back(1e6 * seconds_of(Clock::now() - began));
    std::this_thread::sleep_for(1ms);
    writes_us.push_back(1e6 * seconds_of(write(value)));
    modbus.read(12);
  }
  const double ratio = median(writes_us) / median(reads_us);
  report("a write to its " + what, fmt::format("{:.0f} us", median(writes_us)));
  report(fmt::format("over a read's round trip of {:.0f} us", median(reads_us)),
         fmt::format("{:.2f}", ratio), "at most 3", ratio <= 3);
}

Buffer write_request(int address, std::uint16_t value) {
  return mbap(1, 1, hex(fmt::format("06 {:04X} {:04X}", address, value)));
}

/// The frame is seen by a client of a `can_server`, so its time includes the way there.
void to_devicenet() {
  Gateway gateway(R"(
can_buses: {dnet: {driver: virtual}}
images: {plant: {input_bytes: 512, output_bytes: 512}, nodes: {}}
endpoints:
  scada: {type: modbus_server, listen: $modbus, units: {1: {image: plant}}}
  tap: {type: can_server, bus: dnet, dialect: i7540d, listen: $can}
  scanner:
    {type: devicenet_master, bus: dnet, mac: 0, image: plant,
     devices: [{mac: 9, cos: {input: {bytes: 2, at: 0}, output: {bytes: 2, at: 0}}}]}
  node: {type: devicenet_slave, bus: dnet, mac: 9, image: nodes, input: {bytes: 2}, output: {bytes: 2}})");
  await_nodes(gateway, 1);
  Wire tap = join(gateway);
  Wire modbus = Wire::connect(gateway.port("modbus"));
  compare_with_read("DeviceNet change-of-state frame", modbus, [&](std::uint16_t value) {
    const Buffer request = write_request(0, value);
    const std::string frame = fmt::format("t44D2{:04X}\r", value);
    const TimePoint began = Clock::now();
    modbus.send(request);
    if (!tap.read_through(frame).ends_with(frame)) {
      throw std::runtime_error("no frame came");
    }
    return Clock::now() - began;
  });
}

/// Only an adapter's inputs go out on change of state, so a simulator copies the write to them.
void to_enip() {
  const std::string address = new_loopback_address();
  Gateway gateway(fmt::format(R"(
images: {{plant: {{input_bytes: 512, output_bytes: 512}}}}
endpoints:
  scada: {{type: modbus_server, listen: $modbus, units: {{1: {{image: plant}}}}}}
  copy: {{type: simulator, image: plant, loopback: [{{from: 2, to: 0, bytes: 2}}]}}
  plc: {{type: enip_adapter, address: {}, image: plant, input: {{bytes: 2, at: 0}},
        output: {{bytes: 2, at: 0}}}})",
                              address));
  std::mutex mutex;
  std::map<std::uint16_t, WallClock::time_point> arrivals;
  EnipPlc plc(address);
  // The path asks for no inhibit time.
  open(plc, {.output_bytes = 2,
             .input_bytes = 2,
             .rpi = 100ms,
             .change_of_state = true,
             .path = "43 00 20 04 24 64 2C 66 2C 65"});
  plc.observe([&](const Packet& packet) {
    const std::lock_guard lock(mutex);
    arrivals.emplace(Reader(Bytes(packet.data).last(2)).u16be(), packet.arrived);
  });
  Wire modbus = Wire::connect(gateway.port("modbus"));
  compare_with_read("EtherNet/IP change-of-state packet", modbus, [&](std::uint16_t value) {
    const Buffer request = write_request(1, value);
    const auto began = WallClock::now();
    modbus.send(request);
    std::this_thread::sleep_for(1ms);
    await("a packet", [&] {
      const std::lock_guard lock(mutex);
      return arrivals.contains(value);
    });
    const std::lock_guard lock(mutex);
    return arrivals[value] - began;
  });
}

void write_to_wire() {
  to_devicenet();
  to_enip();
}

const Registration scan_registration("devicenet_scan", scan);
const Registration flood_registration("field_under_flood", floods);
const Registration write_registration("write_to_wire", write_to_wire);

}  // namespace
}  // namespace fieldmux::bench
