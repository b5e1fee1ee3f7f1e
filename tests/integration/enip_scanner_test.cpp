// An `enip_scanner` from outside, against scripted adapters; and EtherNet/IP joined to DeviceNet.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include <deque>

#include "tests/rig/enip_device.hpp"
#include "tests/rig/enip_plc.hpp"
#include "tests/rig/gateway.hpp"

namespace fieldmux::test::enip_scanner_test {
namespace {

constexpr std::string_view both_ways =
    "rpi: 10ms, timeout: 1s, input: {instance: 101, bytes: 2}, output: {instance: 102, bytes: 2}";

std::string entry(const std::string& host, std::string_view keys = both_ways) {
  return fmt::format("{{host: {}, {}}}, ", host, keys);
}

class EnipScanner : public testing::Test {
 protected:
  void start(const std::string& adapters, std::string_view more = "") {
    gateway.emplace(fmt::format(R"(
images: {{line: {{input_bytes: 2000}}}}
endpoints:
  scada: {{type: modbus_server, listen: $modbus,
          units: {{1: {{image: line}}, 2: {{image: line, stale: exception}}}}}}
  drives: {{type: enip_scanner, address: {}, image: line, health_at: 1600, adapters: [{}]}}
  {})",
                                address, adapters, more));
  }
  /// Input register `number`, or "84 0B" while it is stale.
  std::string input(int number = 0) {
    const std::string reply = gateway->modbus().ask(fmt::format("04 {:04X} 0001", number), 2);
    return reply.starts_with("04") ? reply.substr(6) : reply;
  }
  std::string health() { return gateway->modbus().ask("02 3200 0008").substr(6); }
  void write(std::string_view value) { gateway->modbus().ask(fmt::format("06 0000 {}", value)); }

  const std::string address = new_loopback_address();
  std::optional<Gateway> gateway;
};

TEST_F(EnipScanner, RunsAnAdapterAndGivesItBackWhenItStops) {
  EnipDevice device;
  device.set_inputs("AB CD");
  start(entry(device.address(),
              fmt::format("{}, name: drive, config: {{instance: 300, data: [1, 2]}}, keying: "
                          "compatible, key: {{vendor: 803, product_code: 7, revision: 2.1}}",
                          both_ways)));
  ASSERT_BECOMES(input(), "AB CD");
  EXPECT_EQ(health(), "01");
  ASSERT_BECOMES(device.outputs(), "idle");
  for (const char* value : {"12 34", "56 78"}) {
    write(value);
    ASSERT_BECOMES(device.outputs(), value);
  }
  EXPECT_EQ(device.record().path,
            "34 04 23 03 00 00 07 00 82 01 20 04 25 00 2C 01 2C 66 2C 65 80 01 01 02");
  EXPECT_EQ(device.record().scanner, address);
  EXPECT_EQ(device.record().timeout, 1280ms);
  EXPECT_EQ(gateway->metric("fieldmux_device_up", {"endpoint=drives", "device=drive"}), 1);
  EXPECT_EQ(gateway->metric("fieldmux_enip_connections"), 1);
  gateway->stop();
  ASSERT_BECOMES(device.outputs(), "closed");
}

TEST_F(EnipScanner, NeverPassesOffALostAdapterAsGoodAndLeavesTheOthersAlone) {
  std::array<std::optional<EnipDevice>, 5> devices;
  std::string adapters;
  for (auto& device : devices) {
    adapters += entry(device.emplace(EnipDeviceSettings{}).address());
  }
  start(adapters);
  ASSERT_BECOMES(health(), "1F");
  const std::string lost = devices[2]->address();
  devices[2].reset();
  ASSERT_BECOMES(health(), "1B");
  EXPECT_EQ(input(2), "84 0B");
  ASSERT_BECOMES(gateway->metric("fieldmux_enip_timeouts_total"), 1);
  EXPECT_EQ(gateway->metric("fieldmux_device_up", {"device=" + lost}), 0);
  devices[2].emplace(EnipDeviceSettings{.address = lost}).set_inputs("00 07");
  ASSERT_BECOMES(input(2), "00 07");
  EXPECT_EQ(devices[4]->record().opens, 1);
}

TEST_F(EnipScanner, ClosesWhatADeviceStillHoldsAndKeepsToOneSession) {
  EnipDevice device({.max_sessions = 1});
  start(entry(device.address()));
  ASSERT_BECOMES(health(), "01");
  device.fall_silent();
  ASSERT_BECOMES(device.record().opens, 2);
  ASSERT_BECOMES(health(), "01");
  EXPECT_EQ(device.record().closes, 1);
  EXPECT_EQ(device.record().sessions_refused, 0);
}

TEST_F(EnipScanner, PutsARefusalIntoWordsWithBothSizes) {
  EnipDevice device({.input_bytes = 34});
  start(entry(device.address()));
  ASSERT_EVENTUALLY(gateway->has_logged(
      "wrong input size (0x0128): the device expects 34 bytes, the configuration says 2"));
  EXPECT_GE(gateway->metric("fieldmux_enip_refusals_total", {"status=0x0128"}), 1);
  EXPECT_EQ(input(), "84 0B");
}

TEST_F(EnipScanner, TakesMulticastInputsWithARunIdleHeaderOnAnInputOnlyConnection) {
  EnipDevice device({.output_bytes = 0, .input_header = true, .output_header = false});
  device.set_inputs("AB CD");
  start(entry(device.address(),
              "timeout: 2s, multicast: true, heartbeat: 193, "
              "input: {instance: 101, bytes: 2, run_idle: true}"));
  ASSERT_BECOMES(input(), "AB CD");
  EXPECT_EQ(device.record().path, "20 04 2C C1 2C 65");
  device.set_run(false);
  ASSERT_BECOMES(input(), "84 0B");
  device.set_run(true);
  ASSERT_BECOMES(input(), "AB CD");
}

TEST_F(EnipScanner, FollowsADeviceThatNeverRaisesItsCount) {
  EnipDevice device({.count_stuck = true});
  start(entry(device.address()));
  ASSERT_BECOMES(input(), "00 00");
  device.set_inputs("00 01");
  ASSERT_BECOMES(input(), "00 01");
}

TEST_F(EnipScanner, RunsAConnectionWithNoInputsAndOneOfFourteenHundredBytes) {
  EnipDevice writer({.input_bytes = 0});
  EnipDevice large({.input_bytes = 1400, .output_bytes = 0});
  large.set_inputs(to_hex(Buffer(1400, 0x5A)));
  start(entry(writer.address(),
              "timeout: 2s, input: {instance: 198, bytes: 0}, output: {instance: 1, bytes: 2}") +
        entry(large.address(),
              "timeout: 2s, input: {instance: 1, bytes: 1400}, output: {instance: 2, bytes: 0}"));
  ASSERT_BECOMES(health(), "03");
  EXPECT_EQ(input(699), "5A 5A");
  write("12 34");
  ASSERT_BECOMES(writer.outputs(), "12 34");
}

TEST_F(EnipScanner, RunsSixtyFourAdapters) {
  std::deque<EnipDevice> devices(64);
  std::string adapters;
  for (std::size_t index = 0; index < devices.size(); ++index) {
    devices[index].set_inputs(fmt::format("01 {:02X}", index));
    adapters += entry(devices[index].address(),
                      "rpi: 100ms, timeout: 5s, input: {instance: 101, bytes: 2}, "
                      "output: {instance: 102, bytes: 2}");
  }
  start(adapters);
  for (int index = 0; index < 64; ++index) {
    ASSERT_BECOMES(input(index), fmt::format("01 {:02X}", index));
  }
  ASSERT_BECOMES(gateway->metric("fieldmux_device_up"), 64);
}

TEST_F(EnipScanner, SharesItsPortWithAnAdapterThatFaultsOnStaleInputs) {
  std::optional<EnipDevice> device(EnipDeviceSettings{});
  device->set_inputs("AB CD");
  start(entry(device->address()),
        fmt::format("plc: {{type: enip_adapter, address: {}, image: line, stale: fault, "
                    "input: {{bytes: 2}}}}",
                    address));
  EnipPlc plc(address);
  ASSERT_EQ(plc.open({.output_bytes = 2, .input_bytes = 2}), "open");
  plc.set_outputs("12 34");
  ASSERT_BECOMES(plc.inputs(), "AB CD");
  ASSERT_BECOMES(device->outputs(), "12 34");
  plc.set_idle();
  ASSERT_BECOMES(device->outputs(), "idle");
  device.reset();
  ASSERT_BECOMES(plc.ask("0E 03 20 04 24 65 30 03"), "8E 00 10 00");
  ASSERT_EVENTUALLY(Clock::now() - plc.state().last_at > 500ms);
}

/// An example as it is printed, with its hardware replaced.
std::string example(const std::string& name,
                    const std::vector<std::pair<std::string, std::string>>& replacements) {
  std::string text = read_text(source_folder() / "docs" / "examples" / name);
  for (const auto& [from, to] : replacements) {
    text.replace(text.find(from), from.size(), to);
  }
  return text;
}

const std::pair<std::string, std::string> virtual_bus{"driver: socketcan, interface: can0",
                                                      "driver: virtual"};

class EnipToDeviceNet : public testing::Test {
 protected:
  /// Node 9 reports its outputs as its inputs.
  void start(const std::string& remote_config) {
    gateway.emplace(example("plc-to-devicenet.yaml",
                            {virtual_bus,
                             {"0.0.0.0", address},
                             {"remote_config: false", "remote_config: " + remote_config},
                             {"interval: 20ms", "interval: 20ms, timeout: 2s"},
                             {"images:\n", "images:\n  node: {}\n"}}) +
                    R"(
  node: {type: devicenet_slave, bus: dnet, mac: 9, image: node, identity: {name: Valves}}
  sim: {type: simulator, image: node, loopback: [{from: 0, to: 0, bytes: 2}]})");
    plc.emplace(address);
    ASSERT_BECOMES(gateway->metric("fieldmux_device_up", {"device=9"}), 1);
  }

  std::string routed(std::string_view request, std::string_view route = "03 09") {
    const std::size_t size = hex(request).size();
    return plc->ask(fmt::format("52 02 20 06 24 01 0A 0E {:02X} 00 {} {} 01 00 {}", size, request,
                                size % 2 == 0 ? "" : "00", route));
  }

  /// The expected packet rate of the poll connection.
  static constexpr std::string_view set_rate = "10 03 20 05 24 02 30 09 E8 03";
  const std::string address = new_loopback_address();
  std::optional<Gateway> gateway;
  std::optional<EnipPlc> plc;
};

TEST_F(EnipToDeviceNet, APlcRunsANodeAndReadsItsObjects) {
  start("false");
  ASSERT_EQ(plc->open({.output_bytes = 4, .input_bytes = 12}), "open");
  plc->set_outputs("12 34 00 00");
  ASSERT_BECOMES(plc->inputs(), "00 02 00 00 00 00 00 00 12 34 00 00");
  EXPECT_EQ(routed("0E 03 20 01 24 01 30 07"), "8E 00 00 00 06 56 61 6C 76 65 73");
  EXPECT_EQ(routed("0E 03 20 01 24 01 30 01", "02 09"), "8E 00 00 00 FF FF");
  EXPECT_EQ(routed("0E 03 20 01 24 01 30 63"), "8E 00 14 00");
  EXPECT_EQ(routed("0E 03 20 01 24 01 30 07", "03 0A"), "D2 00 01 01 04 02 00 00") << "it is away";
  EXPECT_EQ(routed("0E 03 20 01 24 01 30 07", "04 09"), "D2 00 01 01 11 03 00 00");
  EXPECT_EQ(routed(set_rate), "90 00 0F 00");
  EXPECT_EQ(gateway->metric("fieldmux_refused_total", {"endpoint=plc"}), 1);
}

TEST_F(EnipToDeviceNet, RemoteConfigLetsAPlcChangeANode) {
  start("true");
  EXPECT_EQ(routed(set_rate), "90 00 00 00 E8 03");
  EXPECT_EQ(routed("0E 03 20 05 24 02 30 09"), "8E 00 00 00 E8 03");
}

TEST(DeviceNetToEnip, AMasterRunsAnAdapter) {
  EnipDevice device({.input_bytes = 4, .output_bytes = 4});
  device.set_inputs("01 02 03 04");
  Gateway gateway(example("devicenet-to-adapter.yaml", {virtual_bus,
                                                        {"0.0.0.0", new_loopback_address()},
                                                        {"drive1", device.address()},
                                                        {"rpi: 20ms", "rpi: 20ms, timeout: 2s"},
                                                        {"images:\n", "images:\n  plc: {}\n"}}) +
                  R"(
  scada: {type: modbus_server, listen: $modbus, units: {1: {image: plc}}}
  master: {type: devicenet_master, bus: dnet, image: plc,
           devices: [{mac: 20, poll: {timeout: 2s, input: {bytes: 6}, output: {bytes: 4}}}]})");
  ASSERT_BECOMES(gateway.modbus().ask("04 0000 0003"), "04 06 01 02 03 04 01 00");
  ASSERT_BECOMES(device.outputs(), "idle");
  gateway.modbus().ask("10 0000 0002 04 0A0B 0C0D");
  ASSERT_BECOMES(device.outputs(), "0A 0B 0C 0D");
}

}  // namespace
}  // namespace fieldmux::test::enip_scanner_test
