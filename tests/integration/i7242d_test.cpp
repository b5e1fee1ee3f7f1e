// The profile i7242d from outside: a scripted scanner with the manual's frames on one side, and
// scripted Modbus RTU devices on the other.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include "tests/rig/devicenet_plc.hpp"
#include "tests/rig/example.hpp"
#include "tests/rig/modbus_device.hpp"

namespace fieldmux::test::i7242d_test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using Table = ModbusDevice::Table;
using Values = ModbusDevice::Values;

/// The first example of the manual's chapter 5.
constexpr std::string_view four_kinds = R"(
    {serial: rs485, unit: 1, function: 15, address: 1, count: 16},
    {serial: rs485, unit: 3, function: 2, address: 1, count: 7},
    {serial: rs485, unit: 5, function: 16, address: 1, count: 3},
    {serial: rs485, unit: 7, function: 4, address: 1, count: 4})";

std::string box(const std::string& device, std::string_view keys,
                std::string_view commands = four_kinds) {
  return fmt::format(R"(
state_dir: state
can_buses: {{dnet: {{driver: virtual, bitrate: 125k}}}}
serial_ports: {{rs485: {{device: {}, baud: 115200, timeout: 400ms, quiet: 10ms, rest_after: 1}}}}
images: {{line: {{}}}}
endpoints:
  node: {{type: devicenet_slave, bus: dnet, mac: 9, profile: i7242d, client: devices, {}}}
  devices: {{type: modbus_client, image: line, byte_order: swap, interval: 10ms, write: cyclic,
            commands: [{}]}}
  tap: {{type: can_server, bus: dnet, dialect: i7540d, listen: $can}}
  scada: {{type: modbus_server, listen: $modbus, units: {{1: {{image: line}}}}}})",
                     device, keys, commands);
}

class I7242d : public testing::Test {
 protected:
  void start(std::string_view keys, std::string_view commands = four_kinds) {
    line.set(Table::discrete_inputs, 1, {1, 0, 1, 0, 0, 0, 1}, 3);
    line.set(Table::input_registers, 1, {0x1122, 0x3344, 0x5566, 0x7788}, 7);
    gateway.emplace(box(line.address(), keys, commands));
    plc.emplace(*gateway);
  }

  std::string ask(std::string_view request) { return plc->ask(request); }

  std::size_t writes_in_a_while() { return line.count_while("01 0F", "07 04"); }

  ModbusDevice line{ModbusDevice::Via::rtu, {1, 2, 3, 4, 5, 6, 7, 8, 10, 12}};
  std::optional<Gateway> gateway;
  std::optional<DeviceNetPlc> plc;
};

TEST_F(I7242d, HasTheObjectsOfTheManual) {
  start("");
  plc->allocate("17");
  for (const auto& [request, response] : std::vector<std::pair<std::string, std::string>>{
           {"01 01 01", "23 03"},
           {"01 01 02", "01 00"},
           {"01 01 03", "01 00"},
           {"01 01 04", "01 01"},
           {"01 01 07", "0D " + to_hex(bytes_of("ICPDAS-I7242D"))},
           {"05 01 0C", "01"},
           {"05 02 03", "82"},
           {"05 02 0E", "20 04 24 66 30 03"},
           {"05 02 10", "20 04 24 64 30 03"},
           {"05 03 03", "83"},
           {"05 03 08", "08 00"},
           {"2B 01 01", "14 00"},
           {"2B 01 02", "01"},
           {"2B 01 03", "04 00"},
           {"64 00 01", "01 00"},
           {"64 00 02", "0A 00"},
           {"64 00 03", "28 00"},
           {"64 04 01", "07"},
           {"64 04 02", "03"},
           {"64 04 03", "01 00"},
           {"64 04 04", "04 00"},
           {"64 01 05", "00 00"},
           {"65 00 01", "01 00"},
           {"65 00 02", "03 00"},
           {"65 03 03", "00 00"},
           {"04 64 03", "00 00"},
           {"04 65 03", "00 00 00 00 00 00"},
           {"04 66 03", "45"},
           {"04 67 03", "22 11 44 33 66 55 88 77"},
           {"64 02 16", "45"},
           {"64 04 17", "22 11 44 33 66 55 88 77"}}) {
    ASSERT_BECOMES(ask("0E " + request), "8E " + response) << request;
  }
  for (const std::string attribute : {"04", "05", "06", "07"}) {
    EXPECT_THAT(ask("0E 2B 01 " + attribute), testing::StartsWith("8E"));
  }
  EXPECT_EQ(ask("0E 64 01 17"), "94 14 FF");
  EXPECT_EQ(ask("0E 64 05 01"), "94 16 FF");
  EXPECT_EQ(ask("0E 04 68 03"), "94 16 FF");
  EXPECT_EQ(ask("10 64 02 16 00"), "94 0E FF");
  EXPECT_EQ(ask("10 64 01 14 00"), "94 13 FF");
  EXPECT_EQ(ask("10 64 00 03 64 00"), "94 0F FF");
  EXPECT_EQ(ask("05 01 01 00"), "94 0F FF");
  EXPECT_EQ(gateway->metric("fieldmux_refused_total", {"endpoint=node"}), 2);
}

TEST_F(I7242d, RunsTheConnectionsOfChapter7) {
  line.set(Table::discrete_inputs, 0, {1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0, 1, 1}, 2);
  start("", R"({serial: rs485, unit: 1, function: 15, address: 0, count: 16},
               {serial: rs485, unit: 2, function: 2, address: 0, count: 16})");
  CanClient& bus = plc->bus();
  plc->allocate("07");
  ASSERT_BECOMES(ask("0E 64 02 06"), "8E 00");
  EXPECT_EQ(ask("10 05 02 09 0A 0E"), "90 10 0E");
  EXPECT_EQ(plc->poll("FF FF"), "FF DF");
  ASSERT_BECOMES(line.get(Table::coils, 0, 16), Values(16, 1));
  EXPECT_EQ(ask("10 05 03 09 0A 0E"), "90 10 0E");
  bus.send("450: FF FF FF FF FF FF FF FF");
  EXPECT_EQ(bus.await("389:"), "389: FF DF");
  EXPECT_EQ(ask("4C 03 01 07"), "CC");

  plc->allocate("21");
  EXPECT_EQ(ask("10 05 04 09 0A 0E"), "90 10 0E");
  EXPECT_EQ(bus.await("349:"), "349: FF DF");
  bus.send("44A:");
  EXPECT_EQ(ask("4C 03 01 21"), "CC");

  plc->allocate("51");
  EXPECT_EQ(ask("10 05 04 09 60 EA"), "90 60 EA");
  line.set(Table::discrete_inputs, 0, {0}, 2);
  EXPECT_EQ(bus.await("349: FE"), "349: FE DF");

  EXPECT_EQ(ask("10 01 01 0A 01"), "90");
  EXPECT_EQ(bus.await("44B:"), "44B: 09 CD 01 00 03 00 00 00");
}

TEST_F(I7242d, GathersEachKindFromTheImageAndFragmentsIt) {
  // The second example of chapter 5, with its kinds interleaved and its blocks out of order.
  line.set(Table::input_registers, 2, {1, 2, 3, 4, 5}, 10);
  line.set(Table::input_registers, 2, {6, 7}, 12);
  start("silence: 0ms, paths: {output: 0x65}", R"(
    {serial: rs485, unit: 2, function: 15, address: 1, count: 10},
    {serial: rs485, unit: 6, function: 16, address: 1, count: 2},
    {serial: rs485, unit: 10, function: 4, address: 2, count: 5, at: 20},
    {serial: rs485, unit: 4, function: 15, address: 1, count: 12},
    {serial: rs485, unit: 8, function: 16, address: 2, count: 3},
    {serial: rs485, unit: 12, function: 4, address: 2, count: 2, at: 0})");
  plc->allocate("01");
  EXPECT_EQ(ask("10 04 65 03 01 02 03 04 05 06 07 08 09 0A"), "90");
  ASSERT_BECOMES(line.get(Table::holding_registers, 1, 2, 6), (Values{0x0201, 0x0403}));
  ASSERT_BECOMES(line.get(Table::holding_registers, 2, 3, 8), (Values{0x0605, 0x0807, 0x0A09}));
  EXPECT_EQ(line.count("02 0F") + line.count("04 0F"), 0) << "nobody has set the coils";
  EXPECT_EQ(ask("10 64 04 14 01 08"), "90");
  ASSERT_EVENTUALLY(line.count("04 0F 00 01 00 0C 02 01 08") > 0);
  EXPECT_EQ(ask("0E 04 64 03"), "8E 00 00 01 08");

  plc->allocate("02");
  plc->start_polling();
  ASSERT_BECOMES(plc->poll("11 00 12 00 13 00 14 00 15 00"),
                 "01 00 02 00 03 00 04 00 05 00 06 00 07 00");
  ASSERT_BECOMES(line.get(Table::holding_registers, 2, 3, 8), (Values{0x13, 0x14, 0x15}));
  EXPECT_THAT(ask("10 64 02 15 00 00 00 00"), testing::StartsWith("94")) << "the poll owns them";
  EXPECT_EQ(ask("10 64 01 14 FF 03"), "90") << "no connection carries these";
  ASSERT_BECOMES(line.get(Table::coils, 1, 10, 2), Values(10, 1));
}

TEST_F(I7242d, WritesNothingWhileTheScannerIsIdleOrLost) {
  start("silence: 0ms");
  plc->allocate();
  plc->start_polling();
  EXPECT_EQ(writes_in_a_while(), 0);
  plc->poll("01 80");
  ASSERT_EVENTUALLY(line.count("01 0F 00 01 00 10 02 01 80") > 1);
  EXPECT_EQ(line.count("05 10"), 0) << "no connection carries the analog outputs";
  EXPECT_EQ(plc->poll(""), "45");
  EXPECT_EQ(writes_in_a_while(), 0);
  plc->poll("02 00");
  ASSERT_EVENTUALLY(line.count("01 0F 00 01 00 10 02 02 00") > 0);
  plc->fall_silent("02 00");
  ASSERT_BECOMES(gateway->metric("fieldmux_controller_timeouts_total"), 1);
  EXPECT_EQ(writes_in_a_while(), 0);
}

TEST_F(I7242d, OutputsThatWereSetByMessageGoIdleWithItsConnection) {
  start("silence: 0ms");
  plc->allocate("01");
  EXPECT_EQ(ask("10 64 01 14 0F 00"), "90");
  EXPECT_GT(writes_in_a_while(), 0);
  EXPECT_EQ(ask("10 05 01 09 32 00"), "90 32 00");
  ASSERT_BECOMES(gateway->metric("fieldmux_output_idle"), 2);
  EXPECT_EQ(writes_in_a_while(), 0);
}

TEST_F(I7242d, ALostDeviceIsWithheldAndCountedUntilTheAlarmIsRaised) {
  start("silence: 0ms, stale: idle, image: line, alarm_at: 10");
  ModbusClient scada = gateway->modbus();
  plc->allocate();
  plc->start_polling();
  ASSERT_BECOMES(plc->poll("00 00"), "45");
  EXPECT_EQ(scada.ask("02 0050 0001"), "02 01 01");

  line.set_alive(3, false);
  ASSERT_BECOMES(ask("0E 64 02 06"), "8E 06");
  EXPECT_EQ(plc->poll("00 00"), "");
  EXPECT_EQ(ask("0E 64 02 16"), "94 10 FF");
  ASSERT_BECOMES(ask("0E 64 04 17"), "8E 22 11 44 33 66 55 88 77");
  ASSERT_BECOMES(scada.ask("02 0050 0001"), "02 01 00");
  EXPECT_EQ(gateway->metric("fieldmux_data_lose_alarm"), 1);

  line.set(Table::discrete_inputs, 1, {0}, 3);
  line.set_alive(3, true);
  ASSERT_BECOMES(plc->poll("00 00"), "44");
  const Buffer counter = hex(ask("0E 64 02 05"));
  EXPECT_GT(counter.at(1) + 256 * counter.at(2), 100);
  EXPECT_EQ(gateway->metric("fieldmux_data_lose_alarm"), 1) << "it stays until it is cleared";
  for (const std::string instance : {"01", "02", "03", "04"}) {
    EXPECT_EQ(ask("10 64 " + instance + " 05 00 00"), "90");
  }
  EXPECT_EQ(gateway->metric("fieldmux_data_lose_alarm"), 0);
  EXPECT_EQ(scada.ask("02 0050 0001"), "02 01 01");
}

TEST_F(I7242d, SendsTheManualsUserCommandBetweenItsPolls) {
  line.set_script([](ModbusDevice::Exchange& exchange) {
    if (exchange.unit == 1 && exchange.request == hex("46 00")) {
      exchange.reply = hex("46 00 00 70 17 00");
    }
  });
  start("");
  plc->allocate("01");
  plc->bus().send("44C: 0A 10 65 01 01 01 46 00");
  EXPECT_EQ(plc->bus().await("44B:"), "44B: 0A 90");
  EXPECT_EQ(ask("10 65 01 03 07 00"), "90");
  EXPECT_EQ(ask("10 65 01 04 01"), "90");
  ASSERT_BECOMES(ask("0E 65 01 04"), "8E 00");
  EXPECT_EQ(ask("0E 65 01 02"), "8E 01 46 00 00 70 17 00");
  EXPECT_EQ(ask("0E 65 01 05"), "8E 00 00");
  EXPECT_EQ(line.count("01 46 00"), 1);

  EXPECT_EQ(ask("10 65 01 01 63 46 00"), "90") << "no such unit is on the line";
  EXPECT_EQ(ask("10 65 01 04 01"), "90");
  ASSERT_BECOMES(ask("0E 65 01 05"), "8E 01 00");
  EXPECT_EQ(ask("0E 65 01 02"), "8E");
  line.set(Table::discrete_inputs, 1, {0}, 3);
  ASSERT_BECOMES(ask("0E 64 02 16"), "8E 44");
}

TEST_F(I7242d, UserCommandsCanBeHeldToReads) {
  start("user_commands: reads");
  plc->allocate("01");
  EXPECT_EQ(ask("10 65 02 01 07 06 0000 0001"), "90");
  EXPECT_EQ(ask("10 65 02 04 01"), "94 0F FF");
  EXPECT_EQ(ask("10 65 02 01 07 04 0002 0001"), "90");
  EXPECT_EQ(ask("10 65 02 04 01"), "90");
  ASSERT_BECOMES(ask("0E 65 02 02"), "8E 07 04 02 33 44");
  EXPECT_EQ(line.count("07 06"), 0);
  EXPECT_EQ(gateway->metric("fieldmux_refused_total", {"endpoint=node"}), 1);
}

TEST_F(I7242d, TheSilenceThatAScannerSetsIsKeptOnTheLineAndSaved) {
  start("remote_config: true");
  plc->allocate("01");
  EXPECT_EQ(ask("10 64 00 03 27 00"), "94 09 FF");
  EXPECT_EQ(ask("10 64 00 03 2C 01"), "90");
  EXPECT_EQ(ask("0E 64 00 03"), "8E 2C 01");
  // Each of the two units that are read may have had a request waiting.
  const std::size_t settled = line.count() + 3;
  ASSERT_EVENTUALLY(line.count() >= settled);
  const TimePoint since = Clock::now();
  const std::size_t before = line.count();
  ASSERT_EVENTUALLY(line.count() >= before + 3);
  EXPECT_GE(Clock::now() - since, 600ms);
  gateway->stop(SIGKILL);
  gateway->start();
  plc.emplace(*gateway);
  plc->allocate("01");
  EXPECT_EQ(ask("0E 64 00 03"), "8E 2C 01");
}

TEST_F(I7242d, AResetClearsTheCountersAndANewMacIdIsChecked) {
  start("remote_config: true");
  plc->allocate("01");
  EXPECT_EQ(ask("10 64 01 05 65 00"), "90");
  EXPECT_EQ(gateway->metric("fieldmux_data_lose_alarm"), 1);
  EXPECT_EQ(ask("10 03 01 02 01"), "90");
  EXPECT_EQ(ask("05 01 01 00"), "85");
  EXPECT_EQ(plc->bus().await("44B:"), "44B: 09 CE 01 00 01 00 04 00");
  EXPECT_EQ(plc->bus().await("44F:"), "44F: 00 23 03 01 00 00 00");
  plc.emplace(*gateway);
  plc->allocate("01");
  EXPECT_EQ(ask("0E 64 01 05"), "8E 00 00");
  EXPECT_EQ(gateway->metric("fieldmux_data_lose_alarm"), 0);
  EXPECT_EQ(ask("0E 03 01 02"), "8E 01");
  EXPECT_EQ(ask("10 03 01 01 03"), "90");
  EXPECT_EQ(plc->bus().await("41F:"), "41F: 00 23 03 01 00 00 00");
}

TEST_F(I7242d, TheOfflineConnectionSetMovesItOffADuplicateAddress) {
  start("remote_config: true");
  CanClient& bus = plc->bus();
  bus.send("44F: 80 23 03 02 00 00 00");
  ASSERT_BECOMES(gateway->metric("fieldmux_devicenet_state", {"state=duplicate"}), 1);
  bus.send("7ED: 3F 4B 02");
  EXPECT_EQ(bus.await("7EC:"), "7EC: 00 23 03 01 00 00 00");
  bus.send("7ED: 07 4D 23 03 01 00 00 00");
  EXPECT_EQ(bus.await("43F:"), "43F: 00 23 03 01 00 00 00");
}

TEST(I7242dCheck, PrintsTheAssembliesOfTheExampleAndNamesMistakes) {
  EXPECT_THAT(check_example("i7242d"),
              AllOf(HasSubstr("0x64: DO, 2 bytes"), HasSubstr("0x65: AO, 6 bytes"),
                    HasSubstr("0x66: DI, 1 bytes"), HasSubstr("0x67: AI, 8 bytes"),
                    HasSubstr("instance 3: devices command 2, unit 5"), HasSubstr("No mistakes")));
  EXPECT_THAT(check_example("i7242d", "client: devices", "client: node"),
              HasSubstr("client: no modbus_client is called 'node'"));
  EXPECT_THAT(check_example("i7242d", "count: 4}", "count: 257}"),
              HasSubstr("the AI assembly would have 514 bytes, but at most 512"));
  EXPECT_THAT(check_example("i7242d", "count: 3}", "count: 3, at: 1}"),
              HasSubstr("commands 0 and 2 share output bytes"));
  EXPECT_THAT(check_example("i7242d", "silence: 40ms", "alarm_at: 0"),
              HasSubstr("node alarm (input bytes 0-0)"));
}

}  // namespace
}  // namespace fieldmux::test::i7242d_test
