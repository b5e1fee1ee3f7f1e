// The profile gw7472 from outside: a scripted PLC with the manual's examples on one side, and
// scripted Modbus devices on the other.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include "tests/rig/enip_plc.hpp"
#include "tests/rig/example.hpp"
#include "tests/rig/gateway.hpp"
#include "tests/rig/modbus_device.hpp"

namespace fieldmux::test::gw7472_test {
namespace {

using testing::AllOf;
using testing::HasSubstr;
using testing::StartsWith;
using Table = ModbusDevice::Table;
using Values = ModbusDevice::Values;

constexpr std::string_view done = "8E 00 00 00 ";

/// Assembly 103, from its first bytes.
std::string codes(std::string_view first) {
  Buffer all = hex(first);
  all.resize(30);
  return to_hex(all);
}

class Gw7472 : public testing::Test {
 protected:
  /// In `commands`, {0} stands for the serial line and {1} for the TCP server.
  void start(std::string_view commands, std::string_view keys = "",
             std::string_view client_keys = "", std::string_view image_keys = "") {
    const std::string list =
        fmt::format(fmt::runtime(commands), "serial: rs485", "connect: " + server.address());
    gateway.emplace(fmt::format(R"(
serial_ports: {{rs485: {{device: {}, baud: 115200, timeout: 400ms, quiet: 10ms, rest_after: 0}}}}
images: {{line: {{{}}}}}
endpoints:
  plc: {{type: enip_adapter, address: {}, profile: gw7472, client: devices, {}}}
  devices: {{type: modbus_client, image: line, interval: 20ms, write: cyclic,
            commands: [{}], {}}})",
                                line.address(), image_keys, address, keys, list, client_keys));
    plc.emplace(address);
  }

  /// Section 4.2.6 of the manual.
  void start_with_digital_modules(std::string_view keys = "") {
    line.set(Table::discrete_inputs, 0, {1, 0, 0, 0, 0, 0, 0, 0, 0, 1});
    server.set(Table::discrete_inputs, 2, {1});
    start(R"({{{0}, unit: 1, function: 2, address: 0, count: 16}},
             {{{0}, unit: 2, function: 15, address: 0, count: 16}},
             {{{1}, unit: 1, function: 2, address: 0, count: 16}})",
          keys);
  }

  /// The data, or else the whole reply.
  std::string assembly(int instance) {
    const std::string reply = plc->ask(fmt::format("0E 03 20 04 24 {:02X} 30 03", instance));
    return reply.starts_with(done) ? reply.substr(done.size()) : reply;
  }

  const std::string address = new_loopback_address();
  ModbusDevice line{ModbusDevice::Via::rtu, {1, 2, 4}};
  ModbusDevice server{ModbusDevice::Via::tcp};
  std::optional<Gateway> gateway;
  std::optional<EnipPlc> plc;
};

TEST_F(Gw7472, HasTheObjectsOfAppendixA) {
  start_with_digital_modules("identity: {serial: 7}");
  EXPECT_THAT(plc->ask("01 02 20 01 24 01"),
              AllOf(StartsWith("81 00 00 00 23 03 0C 00 00 01 01 00"),
                    testing::EndsWith("07 00 00 00 07 " + to_hex(bytes_of("GW-7472")))));
  EXPECT_EQ(plc->ask("01 02 20 01 24 00"), "81 00 00 00 01 00 01 00 07 00 07 00");
  EXPECT_EQ(plc->ask("01 02 20 02 24 00"), "81 00 00 00 01 00 01 00 07 00 00 00");
  EXPECT_EQ(plc->ask("01 02 20 06 24 00"), "81 00 00 00 01 00 01 00 07 00 00 00");
  for (const std::string class_id : {"04", "F5", "F6"}) {
    EXPECT_EQ(plc->ask("0E 03 20 " + class_id + " 24 00 30 06"), "8E 00 00 00 07 00");
  }
  EXPECT_EQ(plc->ask("0E 03 20 04 24 00 30 01"), "8E 00 00 00 02 00");
  EXPECT_EQ(plc->ask("0E 03 20 04 24 64 30 03"), "8E 00 00 00");
  EXPECT_EQ(assembly(102), "00 00");
  EXPECT_EQ(plc->ask("10 03 20 04 24 67 30 03" + codes("")), "90 00 0E 00");
  EXPECT_EQ(plc->ask("05 02 20 01 24 01"), "85 00 0F 00");
  EXPECT_EQ(gateway->metric("fieldmux_refused_total", {"endpoint=plc"}), 1);
  EXPECT_THAT(plc->open({.output_bytes = 2, .input_bytes = 2}), StartsWith("01 0109"));
  EXPECT_THAT(plc->open({.output_bytes = 4, .input_bytes = 4}), StartsWith("01 0109"));
  EXPECT_EQ(plc->open({.output_bytes = 2, .input_bytes = 4, .key = "2303 0C00 0001 01 00"}),
            "open");
}

TEST_F(Gw7472, WritesOnlyWhileThePlcRuns) {
  start_with_digital_modules();
  const auto writes_in_a_while = [&] { return line.count_while("02 0F", "01 02"); };
  ASSERT_EQ(plc->open({.output_bytes = 2, .input_bytes = 4, .multiplier = 5}), "open");
  ASSERT_BECOMES(plc->inputs(), "01 02 04 00");
  EXPECT_EQ(writes_in_a_while(), 0);
  plc->set_outputs("00 FF");
  ASSERT_EVENTUALLY(line.count("02 0F 00 00 00 10 02 00 FF") > 1);
  EXPECT_EQ(plc->ask("10 03 20 04 24 66 30 03 11 22"), "90 00 0C 00");
  plc->set_idle();
  ASSERT_BECOMES(gateway->metric("fieldmux_output_idle"), 1);
  EXPECT_EQ(writes_in_a_while(), 0);
  plc->set_outputs("11 22");
  ASSERT_EVENTUALLY(line.count("02 0F 00 00 00 10 02 11 22") > 0);
  plc->fall_silent();
  ASSERT_BECOMES(gateway->metric("fieldmux_controller_timeouts_total"), 1);
  EXPECT_EQ(writes_in_a_while(), 0);
}

TEST_F(Gw7472, ALostDeviceShowsInItsStatusByteAndReturnsUnaided) {
  start_with_digital_modules();
  ASSERT_EQ(plc->open({.output_bytes = 2, .input_bytes = 4}), "open");
  // Input only, from assembly 103, with too slow a heartbeat to pass for a change of state.
  const IoRequest status{.input_bytes = 30,
                         .rpi = 60s,
                         .change_of_state = true,
                         .path = "43 01 20 04 24 64 2C C6 2C 67"};
  ASSERT_EQ(plc->open(status, 1), "open");
  plc->set_outputs("00 FF");
  ASSERT_BECOMES(assembly(103), codes("00 00 00"));
  server.unplug();
  ASSERT_BECOMES(assembly(103), codes("00 00 06"));
  ASSERT_BECOMES(plc->inputs(), "01 02 04 00");
  server.set(Table::discrete_inputs, 0, {1});
  server.plug();
  ASSERT_BECOMES(plc->inputs(), "01 02 05 00");
  line.set_alive(2, false);
  ASSERT_BECOMES(plc->inputs(1), codes("00 06 00"));
}

TEST_F(Gw7472, WithStaleFaultALostDeviceStopsTheInputs) {
  start_with_digital_modules("stale: fault");
  ASSERT_BECOMES(assembly(101), "01 02 04 00");
  line.set_alive(1, false);
  ASSERT_BECOMES(assembly(103), codes("06"));
  ASSERT_BECOMES(assembly(101), "8E 00 10 00");
}

TEST_F(Gw7472, GivesEachStatusCodeOfTheManual) {
  // The address of each read is the code that it is to get.
  line.set_script([](ModbusDevice::Exchange& exchange) {
    const std::array<Buffer, 7> frames{rtu_frame("01 04 02 0000"),
                                       rtu_frame("09 04 02 0000"),
                                       rtu_frame("01 84 01"),
                                       rtu_frame("01 84 02"),
                                       rtu_frame("01 84 03"),
                                       hex("01 04 02 0000 0000"),
                                       Buffer()};
    exchange.wire.send(frames.at(exchange.request[2]));
    exchange.reply.clear();
  });
  std::string commands;
  for (int code = 0; code <= 6; ++code) {
    commands += "{{{0}, unit: 1, function: 4, address: " + std::to_string(code) + "}},";
  }
  start(commands);
  ASSERT_BECOMES(assembly(103), codes("00 01 02 03 04 05 06"));
}

TEST_F(Gw7472, PacksInCommandOrderWhereverTheImageHasTheData) {
  line.set(Table::coils, 0, {1, 1, 0, 0, 0, 0, 0, 0, 1, 1});
  server.set(Table::input_registers, 0, {0x1234});
  start(R"({{{0}, unit: 1, function: 1, address: 0, count: 9, at: 10}},
           {{{0}, unit: 2, function: 5, address: 3, at: 7}},
           {{{1}, unit: 1, function: 4, address: 0, at: 0}},
           {{{1}, unit: 1, function: 6, address: 4, at: 2}})",
        "", "byte_order: swap");
  ASSERT_BECOMES(assembly(101), "03 01 34 12");
  EXPECT_EQ(plc->ask("10 03 20 04 24 66 30 03 01 CD AB"), "90 00 00 00");
  ASSERT_BECOMES(line.get(Table::coils, 3, 1, 2), Values{1});
  ASSERT_BECOMES(server.get(Table::holding_registers, 4, 1), Values{0xABCD});
  ASSERT_EQ(plc->open({.output_bytes = 3, .input_bytes = 4}), "open");
  plc->set_outputs("00 01 02");
  ASSERT_BECOMES(line.get(Table::coils, 3, 1, 2), Values{0});
  ASSERT_BECOMES(server.get(Table::holding_registers, 4, 1), Values{0x0201});
}

TEST_F(Gw7472, RunsTheClass1ConnectionOfQuestion3) {
  line.set(Table::holding_registers, 158, {0x00FF, 0x0080, 0x7530}, 4);
  start(R"({{{0}, unit: 4, function: 3, address: 158, count: 3}},
           {{{0}, unit: 4, function: 16, address: 152, count: 3}})");
  ASSERT_EQ(plc->open({.output_bytes = 6, .input_bytes = 6, .rpi = 300ms}), "open");
  plc->set_outputs("00 FF 00 00 00 00");
  ASSERT_BECOMES(plc->inputs(), "00 FF 00 80 75 30");
  ASSERT_EVENTUALLY(line.count("04 10 00 98 00 03 06 00 FF 00 00 00 00") > 0);
}

TEST_F(Gw7472, RunsTheLogixModuleOfQuestion5) {
  line.set(Table::input_registers, 0, Values(16, 0x5A5A), 2);
  start(R"({{{0}, unit: 1, function: 16, address: 0, count: 16}},
           {{{0}, unit: 2, function: 4, address: 0, count: 16}})");
  ASSERT_EQ(plc->open({.output_bytes = 32, .input_bytes = 32}), "open");
  plc->set_outputs(to_hex(Buffer(32, 0x11)));
  ASSERT_BECOMES(plc->inputs(), to_hex(Buffer(32, 0x5A)));
  ASSERT_BECOMES(line.get(Table::holding_registers, 0, 16), Values(16, 0x1111));
}

TEST_F(Gw7472, ServesTheMessagesOfQuestion9UntilTheyStop) {
  line.set(Table::input_registers, 0, {0x1234});
  start(R"({{{0}, unit: 1, function: 4, address: 0}}, {{{0}, unit: 1, function: 16, address: 0}},
           {{{0}, unit: 1, function: 16, address: 2}})",
        "", "", "controller_timeout: 1s");
  ASSERT_BECOMES(assembly(101), "12 34");
  EXPECT_EQ(plc->ask("10 03 20 04 24 66 30 03 11 22"), "90 00 13 00");
  ASSERT_EVENTUALLY(plc->ask("10 03 20 04 24 66 30 03 11 22 33 44") == "90 00 00 00" &&
                    line.get(Table::holding_registers, 0, 3) == (Values{0x1122, 0, 0x3344}));
  ASSERT_BECOMES(gateway->metric("fieldmux_output_idle"), 2);
}

TEST_F(Gw7472, RunsMoreCommandsAndBytesThanTheBox) {
  std::string commands;
  for (int index = 0; index < 120; ++index) {
    commands += "{{{1}, unit: 1, function: 4, count: 5, interval: 1s, address: " +
                std::to_string(5 * index) + "}},";
  }
  server.set(Table::input_registers, 0, Values(600, 0x0707));
  start(commands);
  ASSERT_EQ(plc->open({.output_bytes = 0, .input_bytes = 1200}), "open");
  ASSERT_BECOMES(plc->inputs(), to_hex(Buffer(1200, 7)));
  ASSERT_BECOMES(assembly(103), to_hex(Buffer(120)));
}

TEST_F(Gw7472, AResetEndsConnectionsAndSessionsAndLeavesTheOutputsIdle) {
  start_with_digital_modules("remote_config: true");
  EXPECT_EQ(plc->ask("05 02 20 01 24 01 01"), "85 00 20 00");
  EXPECT_EQ(plc->ask("10 03 20 04 24 66 30 03 11 22"), "90 00 00 00");
  EXPECT_EQ(gateway->metric("fieldmux_output_idle"), 0);
  EXPECT_EQ(plc->ask("05 02 20 01 24 01"), "85 00 00 00");
  EXPECT_TRUE(plc->wire().closes());
  EXPECT_EQ(gateway->metric("fieldmux_output_idle"), 1);

  plc.emplace(address);
  ASSERT_EQ(plc->open({.output_bytes = 2, .input_bytes = 4}), "open");
  EXPECT_EQ(plc->ask("05 02 20 01 24 01 00"), "85 00 00 00");
  EXPECT_TRUE(plc->wire().closes());
  EXPECT_EQ(EnipPlc(address).open({.output_bytes = 2, .input_bytes = 4}), "open");
}

TEST(Gw7472Check, PrintsTheMapOfTheExampleAndNamesMistakes) {
  EXPECT_THAT(check_example("gw7472"),
              AllOf(HasSubstr("input assembly 101: 4 bytes"), HasSubstr("assembly 102: 2 bytes"),
                    HasSubstr("assembly 103: 30 bytes"), HasSubstr("No mistakes"),
                    HasSubstr("devices command 2: assembly 101 bytes 2-3, status in 103 byte 2")));
  EXPECT_THAT(check_example("gw7472", "client: devices", "image: line"),
              HasSubstr("the key 'client' is missing"));
  EXPECT_THAT(check_example("gw7472", "count: 16", "count: 11192"),
              HasSubstr("the input assembly would have 1401 bytes, but at most 1400"));
}

}  // namespace
}  // namespace fieldmux::test::gw7472_test
