// DeviceNet from outside: the test joins the bus and plays the other end, with the frames of the
// CAN-8x24 manual; and whole plants of the gateway's own masters and slaves.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include <numeric>

#include "tests/rig/gateway.hpp"

namespace fieldmux::test::devicenet_test {
namespace {

/// Node 9 as master 0x0A sees it: two bytes each way, polled, answering from a table.
class ScriptedNode {
 public:
  explicit ScriptedNode(CanClient bus) : bus_(std::move(bus)) {}

  /// Answers the master until it sends a frame that starts with `wanted`.
  std::string serve_until(std::string_view wanted) {
    for (const TimePoint deadline = Clock::now() + patience; Clock::now() < deadline;) {
      std::string seen = bus_.next();
      answer(seen);
      if (seen.starts_with(wanted)) {
        return seen;
      }
    }
    return "nothing";
  }

  /// By the body of the request.
  std::map<std::string, std::string> replies{
      {"4B 03 01 03 0A", "CB 00"},      {"4C 03 01 03", "CC"},       {"0E 01 01 01", "8E 23 03"},
      {"0E 01 01 02", "8E 00 00"},      {"0E 01 01 03", "8E 03 00"}, {"0E 01 01 04", "8E 02 01"},
      {"10 05 01 0C 03", "90"},         {"0E 05 02 07", "8E 02 00"}, {"0E 05 02 08", "8E 02 00"},
      {"10 05 02 09 FA 00", "90 FA 00"}};

 private:
  void answer(const std::string& seen) {
    if (seen.starts_with("44D:")) {
      bus_.send("3C9: FF DF");
    } else if (seen.starts_with("44C:") || seen.starts_with("44E:")) {
      const auto reply = replies.find(seen.substr(8));
      bus_.send("44B: " + seen.substr(5, 3) +
                (reply != replies.end() ? reply->second : "94 14 FF"));
    }
  }

  CanClient bus_;
};

std::string master(std::string_view image_keys = "", std::string_view master_keys = "") {
  return fmt::format(R"(
can_buses: {{dnet: {{driver: virtual, bitrate: 125k}}}}
images: {{line: {{input_bytes: 16, {}}}}}
endpoints:
  tap: {{type: can_server, bus: dnet, dialect: i7540d, listen: $can}}
  scada: {{type: modbus_server, listen: $modbus,
          units: {{1: {{image: line}}, 2: {{image: line, stale: exception}}}}}}
  scanner: {{type: devicenet_master, bus: dnet, mac: 0x0A, image: line, health_at: 8,
    devices: [{{mac: 9, key: {{vendor: 803, product_code: 3}},
               poll: {{interval: 20ms, timeout: 1s, input: {{bytes: 2}}, output: {{bytes: 2}}}}}}], {}}})",
                     image_keys, master_keys);
}

/// Polls that have been answered are in the image once the health bit shows.
void run_until_healthy(ScriptedNode& node, ModbusClient& client) {
  ASSERT_EVENTUALLY(node.serve_until("44D:") != "nothing" &&
                    client.ask("02 0049 0001") == "02 01 01");
}

TEST(DeviceNetMaster, RunsTheManualsNode) {
  Gateway gateway(master());
  ModbusClient client = gateway.modbus();
  ScriptedNode node(gateway.can());
  EXPECT_EQ(client.ask("04 0000 0001", 2), "84 0B") << "no poll has been answered yet";
  EXPECT_EQ(client.ask("02 0049 0001", 2), "02 01 00");
  EXPECT_EQ(node.serve_until("44E:"), "44E: 0A 4B 03 01 03 0A");
  EXPECT_EQ(node.serve_until("44D:"), "44D:") << "nobody has written, so the master is idle";
  run_until_healthy(node, client);
  EXPECT_EQ(client.ask("04 0000 0001", 2), "04 02 FF DF");
  EXPECT_EQ(client.ask("06 0000 FFFF"), "06 00 00 FF FF");
  EXPECT_EQ(node.serve_until("44D: "), "44D: FF FF");
  ASSERT_BECOMES(gateway.metric("fieldmux_device_up", {"endpoint=scanner", "device=9"}), 1);
  EXPECT_GT(gateway.metric("fieldmux_can_frames_total", {"bus=dnet"}), 0);
  ASSERT_EVENTUALLY(node.serve_until("44D:") != "nothing" &&
                    gateway.metric("fieldmux_can_load_ratio") > 0);
}

TEST(DeviceNetMaster, ALostNodeIsNeverPassedOffAsGoodAndReturnsUnaided) {
  Gateway gateway(master());
  ModbusClient client = gateway.modbus();
  ScriptedNode node(gateway.can());
  run_until_healthy(node, client);
  ASSERT_BECOMES(client.ask("04 0000 0001", 2), "84 0B");
  EXPECT_EQ(client.ask("04 0000 0005"), "04 0A FF DF 00 00 00 00 00 00 00 00");
  ASSERT_BECOMES(gateway.metric("fieldmux_device_up"), 0);
  EXPECT_EQ(gateway.metric("fieldmux_block_healthy", {"block=poll"}), 0);
  EXPECT_GE(gateway.metric("fieldmux_block_age_seconds", {"block=poll"}), 0.9);
  EXPECT_GT(gateway.metric("fieldmux_scan_overruns_total"), 0);
  ScriptedNode returned(gateway.can());
  run_until_healthy(returned, client);
}

TEST(DeviceNetMaster, OnFaultZeroClearsTheInputsOfALostNode) {
  Gateway gateway(master("", "on_fault: zero"));
  ModbusClient client = gateway.modbus();
  ScriptedNode node(gateway.can());
  run_until_healthy(node, client);
  ASSERT_BECOMES(client.ask("04 0000 0001"), "04 02 00 00");
}

TEST(DeviceNetMaster, SignalsIdleAgainWhenTheControllerFallsSilent) {
  Gateway gateway(master("controller_timeout: 1s"));
  ModbusClient client = gateway.modbus();
  ScriptedNode node(gateway.can());
  run_until_healthy(node, client);
  client.ask("06 0000 1234");
  EXPECT_EQ(node.serve_until("44D: "), "44D: 12 34");
  ASSERT_BECOMES(node.serve_until("44D:"), "44D:");
  ASSERT_BECOMES(gateway.metric("fieldmux_image_controller_timeouts_total"), 1);
  EXPECT_EQ(gateway.metric("fieldmux_output_idle"), 1);
}

TEST(DeviceNetMaster, SendsTheSafeBytesWhileTheOutputsAreIdle) {
  Gateway gateway(master("controller_timeout: 1s, when_idle: [0xA5, 0x5A]"));
  ScriptedNode node(gateway.can());
  EXPECT_EQ(node.serve_until("44D:"), "44D: A5 5A");
  gateway.modbus().ask("06 0000 1234");
  EXPECT_EQ(node.serve_until("44D: 12"), "44D: 12 34");
  EXPECT_EQ(node.serve_until("44D: A5"), "44D: A5 5A");
}

TEST(DeviceNetMaster, NamesBothSizesOfAMismatchAndDoesNotRunTheNode) {
  Gateway gateway(master());
  ScriptedNode node(gateway.can());
  node.replies["0E 05 02 07"] = "8E 04 00";
  ASSERT_NE(node.serve_until("44E:"), "nothing");
  for (std::string seen; seen.find(" 4C 03 01") == std::string::npos;) {
    seen = node.serve_until("44");
    ASSERT_THAT(seen, testing::AnyOf(testing::StartsWith("44C:"), testing::StartsWith("44E:")));
  }
  ASSERT_BECOMES(gateway.metric("fieldmux_device_faults_total", {"kind=wrong_size"}), 1);
  ASSERT_EVENTUALLY(gateway.has_logged("node 9: poll input is 4 bytes, the configuration says 2"));
  EXPECT_EQ(gateway.modbus().ask("04 0000 0001", 2), "84 0B");
}

TEST(DeviceNetMaster, StaysOffTheBusWhenItsMacIdIsTaken) {
  Gateway gateway(master());
  gateway.can().send("457: 80 23 03 07 00 00 00");
  ASSERT_BECOMES(gateway.metric("fieldmux_devicenet_state", {"state=duplicate"}), 1);
  ASSERT_EVENTUALLY(gateway.has_logged("another node has MAC ID 10"));
  EXPECT_EQ(gateway.metric("fieldmux_device_state", {"state=offline"}), 1);
}

constexpr std::string_view slave = R"(
can_buses: {dnet: {driver: virtual}}
images: {line: {input_bytes: 2, output_bytes: 4}}
endpoints:
  tap: {type: can_server, bus: dnet, dialect: i7540d, listen: $can}
  scada: {type: modbus_server, listen: $modbus, units: {1: {image: line}}}
  sensor: {type: simulator, image: line, loopback: [{from: 2, to: 0, bytes: 2}]}
  node: {type: devicenet_slave, bus: dnet, mac: 9, image: line, output: {bytes: 2}})";

TEST(DeviceNetSlave, ServesTheManualsMasterAndOwnsItsOutputsUntilThatFallsSilent) {
  Gateway gateway(slave);
  ModbusClient client = gateway.modbus();
  client.ask("06 0001 FFDF");
  ASSERT_BECOMES(gateway.metric("fieldmux_devicenet_state", {"state=online"}), 1);
  CanClient bus = gateway.can();
  bus.send("44E: 0A 4B 03 01 03 0A");
  EXPECT_EQ(bus.await("44B:"), "44B: 0A CB 00");
  bus.send("44C: 0A 10 05 02 09 F4 01");
  EXPECT_EQ(bus.next(), "44B: 0A 90 F4 01");
  bus.send("44D: FF FF");
  EXPECT_EQ(bus.next(), "3C9: FF DF");
  EXPECT_EQ(client.ask("03 0000 0001"), "03 02 FF FF");
  EXPECT_EQ(client.ask("06 0000 0001"), "86 06");
  ASSERT_BECOMES(gateway.metric("fieldmux_controller_timeouts_total"), 1);
  EXPECT_EQ(client.ask("06 0000 0001"), "06 00 00 00 01");
}

/// Slaves that loop their outputs back, and a master that learns their sizes from them.
std::string plant(int nodes, std::size_t bytes, std::string_view kind, std::string_view keys) {
  std::string slaves;
  std::string devices;
  for (int mac = 1; mac <= nodes; ++mac) {
    const std::size_t at = (mac - 1) * bytes;
    slaves += fmt::format(
        "  node{0}: {{type: devicenet_slave, bus: dnet, mac: {0}, image: far, "
        "input: {{bytes: {1}, at: {2}}}, output: {{bytes: {1}, at: {2}}}}}\n",
        mac, bytes, at);
    devices += fmt::format("{{mac: {0}, {1}: {{{2}, input: {{at: {3}}}, output: {{at: {3}}}}}}},",
                           mac, kind, keys, 8 + at);
  }
  return fmt::format(R"(
can_buses: {{dnet: {{driver: virtual}}}}
images: {{line: {{input_bytes: 256, output_bytes: 256}}, far: {{}}}}
endpoints:
  tap: {{type: can_server, bus: dnet, dialect: i7540d, listen: $can}}
  scada: {{type: modbus_server, listen: $modbus, units: {{1: {{image: line, stale: exception}}}}}}
  scanner: {{type: devicenet_master, bus: dnet, image: line, health_at: 0, devices: [{}]}}
  echo: {{type: simulator, image: far, loopback: [{{from: 0, to: 0, bytes: {}}}]}}
{})",
                     devices, nodes * bytes, slaves);
}

void expect_round_trip(Gateway& gateway, std::size_t bytes) {
  Buffer pattern(bytes);
  std::iota(pattern.begin(), pattern.end(), 1);
  ModbusClient client = gateway.modbus();
  client.ask(fmt::format("10 0004 {:04X} {:02X} {}", bytes / 2, bytes, to_hex(pattern)));
  ASSERT_BECOMES(client.ask(fmt::format("04 0004 {:04X}", bytes / 2)),
                 fmt::format("04 {:02X} {}", bytes, to_hex(pattern)));
}

TEST(DeviceNetPlant, All63NodesRunAtOnce) {
  Gateway gateway(plant(63, 2, "poll", "interval: 500ms"));
  expect_round_trip(gateway, 126);
  EXPECT_EQ(gateway.modbus().ask("04 0000 0004"), "04 08 FE FF FF FF FF FF FF FF");
  ASSERT_EVENTUALLY(gateway.metric("fieldmux_scan_time_seconds_count") > 0);
}

class Connections : public testing::TestWithParam<std::tuple<std::string, bool>> {};

TEST_P(Connections, CarryFragmentedDataBothWays) {
  const auto [kind, acknowledged] = GetParam();
  // The heartbeat is too slow to pass for a change of state.
  Gateway gateway(
      plant(2, 20, kind,
            fmt::format("interval: {}, ack: {}", kind == "cos" ? "60s" : "300ms", acknowledged)));
  expect_round_trip(gateway, 40);
}

INSTANTIATE_TEST_SUITE_P(DeviceNetPlant, Connections,
                         testing::Combine(testing::Values("cos", "cyclic"), testing::Bool()));

TEST(DeviceNetPlant, TheLastFramesOfAGatewayReachTheClientsOfItsCanServer) {
  Gateway gateway(R"(
can_buses: {dnet: {driver: virtual, bitrate: 125k}}
images: {line: {}, other: {}}
endpoints:
  tap: {type: can_server, bus: dnet, dialect: i7540d, listen: $can}
  scanner: {type: devicenet_master, bus: dnet, mac: 10, image: line,
            devices: [{mac: 9, poll: {interval: 250ms}}]}
  node: {type: devicenet_slave, bus: dnet, mac: 20, image: other})");
  CanClient watcher = gateway.can();
  CanClient second = gateway.can();
  ScriptedNode node(gateway.can());
  ASSERT_EQ(node.serve_until("44D"), "44D:");
  gateway.stop();
  EXPECT_EQ(second.await("4A3"), "4A3: 14 CE 00 00 00 00 01 00");
  watcher.await("44D");
  EXPECT_EQ(watcher.await("44E"), "44E: 0A 4C 03 01 03");
}

TEST(DeviceNetPlant, ANodeWithAHighMacConnectsWhileThePollsWouldFillTheBus) {
  std::string devices;
  std::string nodes;
  // Three would fill it, and a loaded machine makes gaps of its own unless the queue is long.
  constexpr int count = 40;
  for (int mac = 64 - count; mac < 64; ++mac) {
    devices += fmt::format("{{mac: {}, poll: {{interval: 5ms, timeout: 5s}}}}, ", mac);
    nodes += fmt::format(
        "  node{0}: {{type: devicenet_slave, bus: dnet, mac: {0}, image: nodes,\n"
        "    input: {{bytes: 8}}, output: {{bytes: 8}}}}\n",
        mac);
  }
  Gateway gateway(fmt::format(R"(
can_buses: {{dnet: {{driver: virtual, bitrate: 125k}}}}
images: {{line: {{}}, nodes: {{}}}}
endpoints:
  scanner: {{type: devicenet_master, bus: dnet, image: line, devices: [{}]}}
{})",
                              devices, nodes));
  ASSERT_BECOMES(gateway.metric("fieldmux_device_up"), count);
  EXPECT_GT(gateway.metric("fieldmux_scan_overruns_total"), 0);
}

TEST(DeviceNetPlant, AMasterThatStopsReleasesItsNodes) {
  Gateway far(slave);
  Gateway near(fmt::format(R"(
can_buses: {{dnet: {{driver: i7540d, connect: "127.0.0.1:{}"}}}}
images: {{line: {{}}}}
endpoints:
  scanner: {{type: devicenet_master, bus: dnet, image: line,
            devices: [{{mac: 9, poll: {{timeout: 60s}}}}]}})",
                           far.port("can")));
  ASSERT_BECOMES(near.metric("fieldmux_device_up"), 1);
  ASSERT_EQ(far.metric("fieldmux_controller_connected"), 1);
  near.stop(SIGKILL);
  near.start();
  ASSERT_BECOMES(near.metric("fieldmux_device_up"), 1) << "it finds its slave still allocated";
  near.stop();
  ASSERT_BECOMES(far.metric("fieldmux_controller_connected"), 0);
  EXPECT_EQ(far.metric("fieldmux_controller_timeouts_total"), 0);
}

}  // namespace
}  // namespace fieldmux::test::devicenet_test
