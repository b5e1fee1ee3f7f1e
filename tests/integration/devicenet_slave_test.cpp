// A slave and its can8x24 profile from outside: the test is the scanner, through a `can_server`.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include <numeric>

#include "tests/rig/devicenet_plc.hpp"
#include "tests/rig/modbus_device.hpp"

namespace fieldmux::test::devicenet_slave_test {
namespace {

using testing::HasSubstr;
using Table = ModbusDevice::Table;
using Values = ModbusDevice::Values;

/// A slave whose outputs come back as its inputs.
std::string looped(std::string_view keys, std::string_view more_endpoints = "") {
  return fmt::format(R"(
state_dir: state
can_buses: {{dnet: {{driver: virtual, bitrate: 125k}}}}
images: {{line: {{}}, scan: {{}}}}
endpoints:
  tap: {{type: can_server, bus: dnet, dialect: i7540d, listen: $can}}
  echo: {{type: simulator, image: line, loopback: [{{bytes: 128}}]}}
  node: {{type: devicenet_slave, bus: dnet, mac: 9, image: line, {}}}
{})",
                     keys, more_endpoints);
}

double online(Gateway& gateway) {
  return gateway.metric("fieldmux_devicenet_state", {"state=online"});
}

TEST(DeviceNetSlaveCommands, HeartbeatResetAndShutdownAreTheManuals) {
  Gateway gateway(looped("remote_config: true, profile: can8x24, slots: [8042], model: 8424"));
  DeviceNetPlc plc(gateway);
  plc.allocate("01");
  EXPECT_EQ(plc.ask("10 01 01 0A 01"), "90");
  EXPECT_EQ(plc.bus().await("44B:"), "44B: 09 CD 01 00 03 00 00 00");
  EXPECT_EQ(plc.ask("05 01 01 00"), "85");
  EXPECT_EQ(plc.bus().next(), "44B: 09 CE 01 00 01 00 04 00");
  EXPECT_EQ(plc.bus().next(), "44F: 00 23 03 03 00 00 00");
  EXPECT_EQ(plc.bus().next(), "44F: 00 23 03 03 00 00 00");
  ASSERT_BECOMES(online(gateway), 1);
  plc.allocate("01");
  EXPECT_EQ(plc.ask("0E 01 01 0A"), "8E 00");
}

TEST(DeviceNetSlaveCommands, ANewMacIdOutlivesAKillAndAnOutOfBoxResetUndoesIt) {
  Gateway gateway(looped("remote_config: true"));
  DeviceNetPlc plc(gateway);
  plc.allocate("01");
  EXPECT_EQ(plc.ask("10 03 01 01 03"), "90");
  EXPECT_THAT(read_text(gateway.folder().path() / "state/state.yaml"), HasSubstr("mac"));
  EXPECT_EQ(plc.bus().next(), "44B: 09 CE 03 00 01 00 04 00");
  EXPECT_EQ(plc.bus().next(), "41F: 00 FF FF 0A 00 00 00") << "the serial number stays";
  gateway.stop(SIGKILL);
  gateway.start();
  ASSERT_BECOMES(online(gateway), 1);
  CanClient bus = gateway.can();
  bus.send("41E: 0A 4B 03 01 01 0A");
  EXPECT_EQ(bus.await("41B:"), "41B: 0A CB 00");
  bus.send("41C: 0A 05 01 01 01");
  EXPECT_EQ(bus.next(), "41B: 0A 85");
  EXPECT_EQ(bus.await("44F:"), "44F: 00 FF FF 0A 00 00 00");
}

TEST(DeviceNetSlaveCommands, ANewBaudRateReachesTheBusAtTheReset) {
  Gateway gateway(looped("remote_config: true"));
  DeviceNetPlc plc(gateway);
  plc.allocate("01");
  EXPECT_EQ(plc.ask("10 03 01 02 02"), "90");
  EXPECT_EQ(plc.ask("0E 03 01 07"), "8E 01");
  EXPECT_FALSE(gateway.has_logged("the bitrate is now"));
  EXPECT_EQ(plc.ask("05 01 01"), "85");
  ASSERT_NE(plc.bus().await("44F:"), "nothing");
  ASSERT_EVENTUALLY(gateway.has_logged("the bitrate is now 500000"));
  ASSERT_BECOMES(online(gateway), 1);
  plc.allocate("01");
  EXPECT_EQ(plc.ask("0E 03 01 02"), "8E 02");
  EXPECT_EQ(plc.ask("0E 03 01 07"), "8E 00");
}

TEST(DeviceNetSlaveCommands, AreRefusedAndCountedWithoutRemoteConfig) {
  Gateway gateway(looped("profile: can8x24, slots: [8042]"));
  DeviceNetPlc plc(gateway);
  plc.allocate("01");
  for (const char* request : {"05 01 01", "10 03 01 01 03", "10 03 01 02 01", "10 64 01 0F 01"}) {
    EXPECT_EQ(plc.ask(request), "94 0F FF") << request;
  }
  EXPECT_EQ(gateway.metric("fieldmux_refused_total", {"endpoint=node"}), 4);
  EXPECT_FALSE(std::filesystem::exists(gateway.folder().path() / "state/state.yaml"));
}

TEST(DeviceNetSlaveCommands, ATakenMacIdIsRefusedAndAFaultedNodeCanBeMoved) {
  Gateway gateway(looped("remote_config: true, identity: {vendor: 803, serial: 1}",
                         "  other: {type: devicenet_slave, bus: dnet, mac: 8, image: scan}"));
  DeviceNetPlc plc(gateway);
  plc.allocate("01");
  EXPECT_EQ(plc.ask("10 03 01 01 08"), "94 10 FF");
  ASSERT_EVENTUALLY(gateway.has_logged("MAC ID 8 on the bus dnet is already used"));
  plc.bus().send("44F: 80 01 00 09 00 00 00");
  plc.bus().send("7ED: 3F 4B 02");
  EXPECT_EQ(plc.bus().await("7EC:"), "7EC: 00 23 03 01 00 00 00");
  plc.bus().send("7ED: 07 4D 23 03 01 00 00 00");
  EXPECT_EQ(plc.bus().await("43F:"), "43F: 00 23 03 01 00 00 00");
  ASSERT_BECOMES(online(gateway), 2);
  plc.bus().send("43E: 0A 4B 03 01 01 0A");
  EXPECT_EQ(plc.bus().await("43B:"), "43B: 0A CB 00");
}

TEST(DeviceNetSlaveCommands, AGatewayThatStopsSaysSoOnTheBus) {
  Gateway wire(R"(
can_buses: {dnet: {driver: virtual}}
endpoints: {tap: {type: can_server, bus: dnet, dialect: i7540d, listen: $can}})");
  CanClient bus = wire.can();
  Gateway gateway(fmt::format(R"(
can_buses: {{dnet: {{driver: i7540d, connect: "127.0.0.1:{}"}}}}
images: {{line: {{}}}}
endpoints: {{node: {{type: devicenet_slave, bus: dnet, mac: 9, image: line}}}})",
                              wire.port("can")));
  ASSERT_BECOMES(online(gateway), 1);
  gateway.stop();
  EXPECT_EQ(bus.await("44B:"), "44B: 09 CE 00 00 00 00 01 00");
}

TEST(Can8x24Box, Carries128BytesEachWayForAMasterBesideOtherSlaves) {
  Gateway gateway(looped(R"(profile: can8x24,
    slots: [{module: 8024, ao: 32}, {module: 8024, ao: 32}, 8080, 8080, 8080, 8080],
    assemblies: {outputs: [[{slot: 1}, {slot: 0}]],
                 inputs: [[{slot: 2}, {slot: 3}, {slot: 4}, {slot: 5}]]})",
                         R"(
  other: {type: devicenet_slave, bus: dnet, mac: 8, image: line, heartbeat: 1s,
          input: {bytes: 2}, output: {bytes: 0}}
  scada: {type: modbus_server, listen: $modbus, units: {1: {image: scan}}}
  scanner: {type: devicenet_master, bus: dnet, image: scan, devices: [
    {mac: 9, poll: {interval: 200ms, timeout: 10s, input: {bytes: 128}, output: {bytes: 128}}},
    {mac: 8, cos: {interval: 10s, input: {bytes: 2}}}]})"));
  Buffer pattern(128);
  std::iota(pattern.begin(), pattern.end(), 1);
  ModbusClient client = gateway.modbus();
  client.ask("10 0000 0040 80 " + to_hex(pattern));
  std::rotate(pattern.begin(), pattern.begin() + 64, pattern.end());
  ASSERT_BECOMES(client.ask("04 0000 0041"), "04 82 " + to_hex(pattern) + " 41 42");
}

/// The example of `fieldmux init`, on a virtual bus and with four simulated Modbus modules.
class Can8x24Example : public testing::Test {
 protected:
  std::string example() const {
    std::string text = run({fieldmux_binary(), "init", "can8x24"}).output;
    const std::pair<std::string, std::string> edits[] = {
        {"http: {listen: \"127.0.0.1:9480\"}", ""},
        {"socketcan, interface: can0", "virtual"},
        {"/dev/ttyUSB0", modules.address()},
        {"timeout: 200ms", "timeout: 2s"},
        {"remote_config: false", "remote_config: true"},
        {"  box:", "  tap: {type: can_server, bus: dnet, dialect: i7540d, listen: $can}\n  node:"},
    };
    for (const auto& [from, to] : edits) {
      text.replace(text.find(from), from.size(), to);
    }
    return text;
  }
  Values lamps() const { return modules.get(Table::coils, 0, 4, 3); }
  Values valves() const { return modules.get(Table::holding_registers, 0, 2, 2); }

  ModbusDevice modules{ModbusDevice::Via::rtu, {1, 2, 3, 4}};
  Gateway gateway{example()};
};

TEST_F(Can8x24Example, MovesEveryKindOfChannel) {
  const Finished check = run({fieldmux_binary(), "check", gateway.file()});
  EXPECT_THAT(check.output, HasSubstr("-10 to 10 V as 0x8000 to 0x7FFF; 0x1234 is 1.422 V"));
  modules.set(Table::input_registers, 0, {0x1234}, 1);
  modules.set(Table::discrete_inputs, 0, {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0, 1, 1}, 4);
  DeviceNetPlc plc(gateway);
  plc.allocate("07");
  plc.start_polling();
  ASSERT_BECOMES(plc.poll("FF FF"), "FF DF");
  ASSERT_BECOMES(lamps(), (Values{1, 1, 1, 1}));
  EXPECT_EQ(plc.ask("10 04 65 03 34 12 00 80 00 00 00 00"), "90");
  ASSERT_BECOMES(valves(), (Values{0x1234, 0x8000}));
  ASSERT_BECOMES(plc.ask("0E 04 67 03"), "8E 34 12 00 00 00 00 00 00");

  EXPECT_EQ(plc.ask("10 05 03 0E 20 04 24 67 30 03"), "90");
  EXPECT_EQ(plc.ask("10 05 03 09 0A 0E"), "90 10 0E");
  plc.bus().send("450: FF FF FF FF FF FF FF FF");
  EXPECT_EQ(plc.bus().await("389:"), "389: 34 12 00 00 00 00 00 00");

  modules.set_alive(4, false);
  ASSERT_BECOMES(plc.poll("FF FF"), "");
  EXPECT_EQ(plc.ask("0E 64 04 16"), "94 10 FF");
}

TEST_F(Can8x24Example, SavedSafeValuesAndRangesApplyAfterARestart) {
  modules.set(Table::input_registers, 0, {0x1234}, 1);
  {
    DeviceNetPlc plc(gateway);
    plc.allocate("01");
    EXPECT_EQ(plc.ask("10 64 03 10 05 00"), "90");
    EXPECT_EQ(plc.ask("10 64 02 10 00 10 00 F0 00 00 00 00"), "90");
    EXPECT_EQ(plc.ask("10 64 01 03 09 08 08 08 08 08 08 08"), "90");
    ASSERT_BECOMES(plc.ask("0E 04 67 03"), "8E 69 24 00 00 00 00 00 00");
  }
  gateway.stop(SIGKILL);
  gateway.start();
  DeviceNetPlc plc(gateway);
  plc.allocate();
  ASSERT_BECOMES(plc.ask("0E 04 67 03"), "8E 69 24 00 00 00 00 00 00");
  EXPECT_EQ(modules.count("02 10") + modules.count("03 0F"), 0U) << "no master has had them yet";
  plc.start_polling();
  for (const bool falls_silent : {false, true}) {
    plc.poll("0A 00");
    EXPECT_EQ(plc.ask("10 64 02 15 01 00 02 00 03 00 04 00"), "90");
    ASSERT_BECOMES(lamps(), (Values{0, 1, 0, 1}));
    ASSERT_BECOMES(valves(), (Values{1, 2}));
    if (falls_silent) {
      plc.fall_silent("0A 00");
    } else {
      plc.poll("");
    }
    ASSERT_BECOMES(lamps(), (Values{1, 0, 1, 0}));
    ASSERT_BECOMES(valves(), (Values{0x1000, 0xF000}));
  }
}

TEST_F(Can8x24Example, CountsEdgesAndProducesChangesOfState) {
  DeviceNetPlc plc(gateway);
  plc.allocate("51");
  ASSERT_BECOMES(plc.ask("0E 64 04 16"), "8E 00 00");
  EXPECT_EQ(plc.ask("10 64 04 11 02"), "90");
  EXPECT_EQ(plc.ask("10 05 04 09 00 00"), "90 00 00");
  for (const int level : {1, 0, 1, 0, 1}) {
    modules.set(Table::discrete_inputs, 2, {level}, 4);
    const std::string wanted = fmt::format("349: 0{} 00", 4 * level);
    ASSERT_EQ(plc.bus().await(wanted), wanted);
  }
  EXPECT_EQ(plc.ask("0E 64 04 13"), "8E 03 00");
}

}  // namespace
}  // namespace fieldmux::test::devicenet_slave_test
