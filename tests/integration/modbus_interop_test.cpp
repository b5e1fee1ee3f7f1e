// Other people's Modbus stacks, as devices and as clients.
#include <modbus/modbus.h>

#include "tests/integration/routing.hpp"

namespace fieldmux::test::modbus_interop_test {
namespace {

using testing::ContainsRegex;
using testing::HasSubstr;

/// Expects unit 1 to be as pymodbus_device.py describes it.
void exercise(Gateway& gateway) {
  ModbusClient client = gateway.modbus();
  EXPECT_EQ(first_answer(client, "04 0002 0002"), "04 04 03 EA 03 EB");
  EXPECT_EQ(client.ask("02 0000 000A"), "02 02 AA 02");
  EXPECT_EQ(client.ask("05 0000 FF00"), "05 00 00 FF 00");
  EXPECT_EQ(client.ask("0F 0002 0003 01 05"), "0F 00 02 00 03");
  EXPECT_EQ(client.ask("01 0000 0008"), "01 01 15");
  EXPECT_EQ(client.ask("06 0000 1234"), "06 00 00 12 34");
  EXPECT_EQ(client.ask("10 0001 0002 04 0D0A 1113"), "10 00 01 00 02");
  EXPECT_EQ(client.ask("17 0000 0004 0003 0001 02 FFFF"), "17 08 12 34 0D 0A 11 13 FF FF");
  EXPECT_EQ(hex(client.ask("03 0000 007D")).size(), 252U);
  EXPECT_EQ(client.ask("03 1000 0001"), "83 02");
  const Finished polled = run({"mbpoll", "-1", "-0", "-o", "10", "-t", "3", "-r", "7", "-p",
                               std::to_string(gateway.port("modbus")), "127.0.0.1"});
  EXPECT_THAT(polled.output, ContainsRegex("\\[7\\]:\\s+1007"));
  EXPECT_EQ(gateway.metric("fieldmux_port_errors_total"), 0);
}

class PymodbusDevice : public testing::TestWithParam<Via> {};
INSTANTIATE_TEST_SUITE_P(Each, PymodbusDevice, every_framing, framing_name);

TEST_P(PymodbusDevice, IsReachedByRoutedClients) {
  const Via via = GetParam();
  const NullModem cable;
  const Port port;
  const std::string number = std::to_string(port.number());
  const bool is_serial = via == Via::rtu || via == Via::ascii;
  const char* framing = std::array{"rtu", "ascii", "tcp", "rtu"}[static_cast<std::size_t>(via)];
  const Process device(
      python_peer("pymodbus_device.py", {framing, is_serial ? cable.right.path() : number}));
  ASSERT_EVENTUALLY(device.output().find("ready") != std::string::npos) << device.output();
  Gateway gateway(
      routed_gateway(is_serial ? cable.left.path() : "'127.0.0.1:" + number + "'", via));
  exercise(gateway);
}

TEST(LibmodbusDevice, IsPolledAndReachedByRoutedClientsOnOneLine) {
  const NullModem cable;
  const std::shared_ptr<modbus_t> context(
      modbus_new_rtu(cable.right.path().c_str(), 115200, 'N', 8, 1), [](modbus_t* opened) {
        modbus_close(opened);
        modbus_free(opened);
      });
  const std::shared_ptr<modbus_mapping_t> tables(modbus_mapping_new(200, 200, 200, 200),
                                                 modbus_mapping_free);
  for (std::uint16_t address = 0; address < 200; ++address) {
    tables->tab_input_bits[address] = address % 2;
    tables->tab_input_registers[address] = 1000 + address;
  }
  modbus_set_slave(context.get(), 1);
  modbus_set_indication_timeout(context.get(), 0, 20'000);
  ASSERT_EQ(modbus_connect(context.get()), 0);
  const std::jthread device([&](const std::stop_token& stop) {
    std::array<std::uint8_t, MODBUS_RTU_MAX_ADU_LENGTH> request{};
    while (!stop.stop_requested()) {
      if (const int size = modbus_receive(context.get(), request.data()); size > 0) {
        modbus_reply(context.get(), request.data(), size, tables.get());
      }
    }
  });
  Gateway gateway(line_gateway(cable.left.path(), patient, "1: {serial: line}, 2: {image: plant}") +
                  R"(
  poller: {type: modbus_client, image: plant,
           commands: [{serial: line, unit: 1, function: 4, address: 0, count: 200, interval: 20ms}]}
images: {plant: {}})");
  exercise(gateway);
  ASSERT_BECOMES(gateway.modbus().ask("04 00C7 0001", 2), "04 02 04 AF");
}

TEST(Mbpoll, WritesAndReadsTheRtuSlave) {
  const NullModem cable;
  Gateway gateway(fmt::format(R"(
serial_ports: {{line: {{device: {}, baud: 19200, format: 8E1}}}}
images: {{plant: {{output_bytes: 8}}}}
endpoints: {{rtu: {{type: modbus_server, serial: line, units: {{5: {{image: plant}}}}}}}})",
                              cable.left.path()));
  ASSERT_BECOMES(gateway.metric("fieldmux_port_up"), 1);
  const auto mbpoll = [&](std::vector<std::string> words) {
    words.insert(words.begin(),
                 {"mbpoll", "-m", "rtu", "-P", "none", "-a", "5", "-1", "-0", "-o", "10"});
    return run(words).output;
  };
  EXPECT_THAT(mbpoll({"-r", "1", cable.right.path(), "11", "22"}), HasSubstr("Written 2"));
  EXPECT_THAT(mbpoll({"-r", "2", cable.right.path()}), ContainsRegex("\\[2\\]:\\s+22"));
  EXPECT_THAT(mbpoll({"-r", "9", cable.right.path()}), HasSubstr("Illegal data address"));
}

}  // namespace
}  // namespace fieldmux::test::modbus_interop_test
