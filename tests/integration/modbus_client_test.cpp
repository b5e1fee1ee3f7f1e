// The `modbus_client`, seen from its devices and through an image unit.
#include <sys/socket.h>

#include "tests/integration/routing.hpp"

namespace fieldmux::test::modbus_client_test {
namespace {

using testing::ElementsAre;
using Values = ModbusDevice::Values;

/// Each command is the keys that follow `serial: line`, unless it starts with `connect`. The health
/// bits start at input bit 32000, and the status codes at input register 2100.
std::string polling(const std::string& path, const std::vector<std::string>& commands,
                    const std::string& port_keys = patient, const std::string& client_keys = "",
                    const std::string& image_keys = "") {
  std::string yaml =
      line_gateway(path, port_keys, "1: {image: plant}, 2: {image: plant, stale: exception}") +
      "\n  poller: {type: modbus_client, image: plant, health_at: 4000, status_at: 4200, commands: "
      "[";
  for (const std::string& command : commands) {
    yaml += fmt::format("\n    {{{}{}}},", command.starts_with("connect") ? "" : "serial: line, ",
                        command);
  }
  return yaml + fmt::format("], {}}}\nimages: {{plant: {{{}}}}}", client_keys, image_keys);
}

std::string health(ModbusClient& client) { return client.ask("02 7D00 0008").substr(6); }

/// The state and the exception code.
std::string status(ModbusClient& client, int command) {
  return client.ask(fmt::format("04 {:04X} 0001", 2100 + command)).substr(6);
}

/// Lets the device's read with function 4 run a few more times.
void await_polls(const ModbusDevice& device) {
  const std::size_t enough = device.count("01 04") + 5;
  ASSERT_EVENTUALLY(device.count("01 04") >= enough);
}

const std::string quick_read = "unit: 1, function: 4, address: 0, interval: 10ms";

TEST(ModbusPolling, EveryFunctionIsPackedInOrderOverPortsAndTcpDevices) {
  ModbusDevice line(Via::rtu, {1, 2});
  ModbusDevice meter(Via::tcp);
  line.set(Table::coils, 3, {1, 0, 1});
  line.set(Table::discrete_inputs, 8, {1, 1, 0, 0, 0, 0, 0, 0, 1}, 2);
  meter.set(Table::holding_registers, 5, {0x1234});
  meter.set(Table::input_registers, 6, {0x5678});
  const std::string far = fmt::format("connect: {}, {}, unit: 1, ", meter.address(), patient);
  Gateway gateway(polling(
      line.address(),
      {"unit: 1, function: 1, address: 3, count: 3", "unit: 2, function: 2, address: 8, count: 9",
       far + "function: 3, address: 5", far + "function: 4, address: 6",
       "unit: 1, function: 5, address: 20", "unit: 2, function: 15, address: 30, count: 3",
       "unit: 1, function: 6, address: 40", far + "function: 16, address: 50, count: 2"}));
  ModbusClient client = gateway.modbus();
  ASSERT_BECOMES(health(client), "0F");
  EXPECT_EQ(client.ask("04 0000 0004"), "04 08 05 03 01 12 34 56 78 00");
  client.ask("10 0000 0004 08 01 06 AAAA BBBB CCCC");
  ASSERT_BECOMES(health(client), "FF");
  EXPECT_THAT(line.get(Table::coils, 20, 1), ElementsAre(1));
  EXPECT_THAT(line.get(Table::coils, 30, 3, 2), ElementsAre(0, 1, 1));
  EXPECT_THAT(line.get(Table::holding_registers, 40, 1), ElementsAre(0xAAAA));
  EXPECT_THAT(meter.get(Table::holding_registers, 50, 2), ElementsAre(0xBBBB, 0xCCCC));
  EXPECT_EQ(gateway.metric("fieldmux_device_up", {"endpoint=poller"}), 3);
}

TEST(ModbusPolling, ByteOrdersApplyInBothDirections) {
  ModbusDevice device;
  device.set(Table::input_registers, 0, {0x0A0B, 0x0C0D});
  std::vector<std::string> commands;
  for (const char* order :
       {"byte_order: as_is", "", "byte_order: swap_words", "byte_order: swap_both"}) {
    commands.push_back(
        fmt::format("unit: 1, function: 16, address: {}, count: 2, {}", commands.size(), order));
    commands.push_back(fmt::format("unit: 1, function: 4, address: 0, count: 2, {}", order));
  }
  Gateway gateway(polling(device.address(), commands, patient, "byte_order: swap"));
  ModbusClient client = gateway.modbus();
  client.ask("10 0000 0008 10 01020304 01020304 01020304 01020304");
  ASSERT_BECOMES(health(client), "FF");
  EXPECT_EQ(client.ask("04 0000 0008"), "04 10 0A 0B 0C 0D 0B 0A 0D 0C 0C 0D 0A 0B 0D 0C 0B 0A");
  EXPECT_THAT(device.get(Table::holding_registers, 0, 8),
              ElementsAre(0x0102, 0x0304, 0x0201, 0x0403, 0x0304, 0x0102, 0x0403, 0x0201));
}

TEST(ModbusPolling, LongBlocksAreSplitToFitAFrame) {
  ModbusDevice device;
  device.set(Table::input_registers, 123, {0x0101, 0x0202});
  device.set(Table::input_registers, 299, {0x0303});
  device.set(Table::discrete_inputs, 2000, {1});
  Gateway gateway(
      polling(device.address(), {"unit: 1, function: 4, address: 0, count: 300, interval: 1h",
                                 "unit: 1, function: 2, address: 0, count: 2001, interval: 1h",
                                 "unit: 1, function: 16, address: 0, count: 124"}));
  ModbusClient client = gateway.modbus();
  client.ask("10 0000 007B F6" + std::string(492, '1'));
  client.ask("06 007B 2222");
  Values written(123, 0x1111);
  written.push_back(0x2222);
  ASSERT_BECOMES(device.get(Table::holding_registers, 0, 124), written);
  ASSERT_BECOMES(health(client), "07");
  EXPECT_EQ(client.ask("04 007B 0002"), "04 04 01 01 02 02");
  EXPECT_EQ(client.ask("04 012B 0001"), "04 02 03 03");
  EXPECT_EQ(client.ask("04 01A9 0001"), "04 02 01 00");
  EXPECT_THAT(device.requests("01 04"),
              ElementsAre("01 04 00 00 00 7C", "01 04 00 7C 00 7C", "01 04 00 F8 00 34"));
  EXPECT_GE(device.count("01 10 00 78 00 04"), 1U);
}

TEST(ModbusPolling, RunsAThousandCommands) {
  ModbusDevice device(Via::tcp, {1, 2, 3, 4});
  std::vector<std::string> commands;
  for (int number = 0; number < 1000; ++number) {
    device.set(Table::input_registers, number, {number}, 1 + number % 4);
    commands.push_back(
        fmt::format("connect: {}, {}, unit: {}, function: 4, address: {}, interval: 1h",
                    device.address(), patient, 1 + number % 4, number));
  }
  Gateway gateway(polling("unused", commands));
  ModbusClient client = gateway.modbus();
  ASSERT_BECOMES(client.ask("02 7D00 03E8"), "02 7D " + to_hex(Buffer(125, 0xFF)));
  for (int number = 0; number < 1000; number += 37) {
    EXPECT_EQ(hex(client.ask(fmt::format("04 {:04X} 0001", number))),
              hex(fmt::format("04 02 {:04X}", number)));
  }
  EXPECT_EQ(device.count(), 1000U);
}

TEST(ModbusPolling, WritesOnChangeOrCyclicallyAndNeverBeforeAController) {
  ModbusDevice device;
  Gateway gateway(polling(device.address(),
                          {quick_read, "unit: 1, function: 6, address: 1, interval: 10ms",
                           "unit: 1, function: 6, address: 2, interval: 10ms, write: cyclic"}));
  ModbusClient client = gateway.modbus();
  await_polls(device);
  EXPECT_EQ(device.count("01 06"), 0U);
  EXPECT_EQ(status(client, 1), "02 00");
  client.ask("10 0000 0002 04 0000 0007");
  ASSERT_EVENTUALLY(device.count("01 06 00 02 00 07") >= 5);
  client.ask("06 0000 0000");
  await_polls(device);
  client.ask("06 0000 0009");
  await_polls(device);
  EXPECT_THAT(device.requests("01 06 00 01"),
              ElementsAre("01 06 00 01 00 00", "01 06 00 01 00 09"));
}

TEST(ModbusPolling, WritingStopsWhenTheControllerFallsSilent) {
  ModbusDevice device;
  Gateway gateway(
      polling(device.address(),
              {quick_read, "unit: 1, function: 6, address: 1, interval: 10ms, write: cyclic"},
              patient, "", "controller_timeout: 200ms"));
  ModbusClient client = gateway.modbus();
  ASSERT_EVENTUALLY((client.ask("06 0000 0007"), device.count("01 06") > 0));
  ASSERT_BECOMES(gateway.metric("fieldmux_output_idle"), 1);
  ASSERT_BECOMES(status(client, 1), "02 00");
  await_polls(device);
  const std::size_t writes = device.count("01 06");
  await_polls(device);
  EXPECT_EQ(device.count("01 06"), writes);
}

TEST(ModbusPolling, ADeadDeviceIsShownAsSuchAndGetsItsOutputsAgainOnReturn) {
  ModbusDevice device(Via::rtu, {});
  device.set(Table::input_registers, 0, {0x1234});
  Gateway gateway(polling(device.address(),
                          {quick_read, "unit: 1, function: 6, address: 1, interval: 1h"},
                          "timeout: 150ms, quiet: 0s, probe_interval: 50ms", "on_fault: zero"));
  ModbusClient client = gateway.modbus();
  EXPECT_EQ(client.ask("04 0000 0001", 2), "84 0B");
  client.ask("06 0000 0007");
  for (int round = 0; round < 2; ++round) {
    ASSERT_BECOMES(status(client, 0), "03 00");
    ASSERT_BECOMES(health(client), "00");
    EXPECT_EQ(client.ask("04 0000 0001"), "04 02 00 00");
    EXPECT_EQ(client.ask("04 0000 0001", 2), "84 0B");
    EXPECT_EQ(gateway.metric("fieldmux_device_up", {"device=line/1"}), 0);
    device.set(Table::holding_registers, 1, {0});
    device.set_alive(1, true);
    ASSERT_BECOMES(device.get(Table::holding_registers, 1, 1), Values{7});
    ASSERT_BECOMES(health(client), "03");
    ASSERT_BECOMES(client.ask("04 0000 0001", 2), "04 02 12 34");
    device.set_alive(1, false);
  }
}

TEST(ModbusPolling, NoCommandOfASilentDeviceStaysHealthyUntilItsTurn) {
  // A gateway on the way reports the silence with an exception.
  for (const char* reply : {"", "84 0B"}) {
    ModbusDevice device;
    Gateway gateway(polling(device.address(), {quick_read, "unit: 1, function: 6, address: 0"},
                            "timeout: 200ms, quiet: 0s, rest_after: 0"));
    ModbusClient client = gateway.modbus();
    client.ask("06 0000 0001");
    ASSERT_BECOMES(health(client), "03");
    device.set_script([reply](Exchange& exchange) { exchange.reply = hex(reply); });
    ASSERT_BECOMES(health(client), "00");
  }
}

TEST(ModbusPolling, AFailedCommandKeepsItsDataAndShowsItsCauseAndCount) {
  ModbusDevice device;
  device.set(Table::holding_registers, 0, {0x1234});
  Gateway gateway(polling(device.address(),
                          {"unit: 1, function: 3, address: 0, interval: 10ms", quick_read},
                          "timeout: 200ms, quiet: 0s"));
  ModbusClient client = gateway.modbus();
  ASSERT_BECOMES(health(client), "03");
  for (const auto& [reply, code] : {std::pair{"83 02", "04 02"}, {"03 04 DEAD DEAD", "05 00"}}) {
    device.set_script([spoiled = hex(reply)](Exchange& exchange) {
      if (exchange.request[0] == 3) {
        exchange.reply = spoiled;
      }
    });
    const std::string wanted = code;
    ASSERT_BECOMES(status(client, 0), wanted);
    ASSERT_BECOMES(health(client), "02");
    EXPECT_EQ(client.ask("04 0000 0001"), "04 02 12 34");
  }
  EXPECT_GE(gateway.metric("fieldmux_command_failures_total", {"block=0"}), 2);
  ASSERT_BECOMES(gateway.metric("fieldmux_command_status", {"block=0"}), 5);
}

TEST(ModbusPolling, ADeviceThatResetsItsConnectionIsWrittenAgainButNotOneThatHangsUp) {
  const Port device;
  device.listen();
  Gateway gateway(polling(
      "unused", {fmt::format("connect: '127.0.0.1:{}', {}, unit: 1, function: 6, address: 0, "
                             "interval: 20ms",
                             device.number(), patient)}));
  ModbusClient client = gateway.modbus();
  std::optional<Wire> wire = device.accept();
  const auto expect_write = [&](std::string_view pdu) {
    const Buffer request = wire->read(12);
    ASSERT_EQ(request.size(), 12U);
    EXPECT_EQ(to_hex(Bytes(request).subspan(7)), pdu);
    wire->send(request);
    ASSERT_BECOMES(health(client), "01");
    EXPECT_TRUE(wire->read_some(400ms).empty());
  };
  client.ask("06 0000 0001");
  expect_write("06 00 00 00 01");
  wire.reset();
  wire = device.accept();
  EXPECT_TRUE(wire->read_some(200ms).empty());
  client.ask("06 0000 0002");
  expect_write("06 00 00 00 02");
  const linger abruptly{.l_onoff = 1};
  ::setsockopt(wire->descriptor(), SOL_SOCKET, SO_LINGER, &abruptly, sizeof abruptly);
  wire.reset();
  wire = device.accept();
  expect_write("06 00 00 00 02");
}

}  // namespace
}  // namespace fieldmux::test::modbus_client_test
