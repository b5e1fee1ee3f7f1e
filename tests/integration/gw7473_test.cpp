// The GW-7473 profile from outside, with scripted adapters.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include "protocols/core/address.hpp"
#include "tests/rig/enip_device.hpp"
#include "tests/rig/gateway.hpp"
#include "tests/rig/modbus_device.hpp"

namespace fieldmux::test::gw7473_test {
namespace {

using testing::StartsWith;

/// Unit 1 is the box, and unit 2 the same with `stale: exception`.
std::string box(std::string_view adapters = "", std::string_view remote_config = "true") {
  return fmt::format(R"(
state_dir: state
images: {{buffers: {{}}}}
endpoints:
  drives: {{type: enip_scanner, address: {}, image: buffers, adapters: [{}]}}
  scada: {{type: modbus_server, listen: $modbus, remote_config: {}, units: {{
    1: {{image: buffers, profile: gw7473, scanner: drives}},
    2: {{image: buffers, profile: gw7473, scanner: drives, stale: exception, read_only: true}}}}}})",
                     new_loopback_address(), adapters, remote_config);
}

std::string entry(const EnipDevice& device, int inputs, int outputs, std::string_view more = "") {
  return fmt::format(
      "{{host: {}, rpi: 50ms, timeout: 20s, input: {{instance: 101, bytes: {}}}, "
      "output: {{instance: 102, bytes: {}}}, {}}},",
      device.address(), inputs, outputs, more);
}

std::string record(int number, const EnipDevice& device, std::string_view rest) {
  const IpAddress address = IpAddress::parse(device.address()).value();
  return to_hex(
      hex(fmt::format("{:02X} {} {}", number, to_hex(Bytes(address.bytes).last(4)), rest)));
}

std::string zeros(std::size_t count) { return to_hex(Buffer(count)); }

/// The manual's table 5.13, from the input instance on.
constexpr std::string_view eip_2055 = "65 22 66 02 22 00 00 00 00 00 00 00 02 00 00 00 01";
/// Table 5.8, up to the Net ID.
constexpr std::string_view manuals_addresses = "01 FF A8 C0 00 00 FF FF FE 00 A8 C0";
constexpr std::string_view loopback = "01 00 00 7F 00 00 00 FF 00 00 00 00";

TEST(Gw7473, AClientSetsUpTheManualsAdapterAndItOutlivesAKill) {
  EnipDevice device({.input_bytes = 34});
  device.set_inputs("A5 " + zeros(32) + " 81");
  Gateway gateway(box());
  ModbusClient client = gateway.modbus();
  const std::string written = record(0, device, eip_2055);
  EXPECT_EQ(client.ask("66 " + written), "66 " + written);
  ASSERT_BECOMES(client.ask("02 0000 0008", 2), "02 01 A5");
  EXPECT_EQ(client.ask("02 0107 000A"), "02 02 02 01");
  EXPECT_EQ(device.record().path, "20 04 24 64 2C 66 2C 65");
  ASSERT_BECOMES(device.outputs(), "idle");
  EXPECT_EQ(client.ask("0F 0000 0008 01 3C"), "0F 00 00 00 08");
  EXPECT_EQ(client.ask("05 0009 FF00"), "05 00 09 FF 00");
  ASSERT_BECOMES(device.outputs(), "3C 02");
  EXPECT_EQ(client.ask("01 0000 0010"), "01 02 3C 02");

  gateway.stop(SIGKILL);
  gateway.start();
  client = gateway.modbus();
  EXPECT_EQ(client.ask("67 00 " + zeros(20), 2), "67 " + written);
  EXPECT_EQ(client.ask("67 01 " + zeros(20)), "67 01 " + zeros(20) + " 01");
  EXPECT_EQ(client.ask("66 " + zeros(22)), "66 " + zeros(22));
  EXPECT_EQ(client.ask("02 0000 0008", 2), "02 01 00");
  EXPECT_EQ(client.ask("67 00"), "67 " + zeros(22));
}

TEST(Gw7473, SlicesFillTheTablesInAdapterOrderAndChangeWhileOthersRun) {
  EnipDevice first({.input_bytes = 6, .output_bytes = 3});
  EnipDevice second({.input_bytes = 2, .output_bytes = 2});
  EnipDevice third({.input_bytes = 4, .output_bytes = 2});
  first.set_inputs("01 02 03 04 05 06");
  second.set_inputs("11 12");
  third.set_inputs("21 22 23 24");
  Gateway gateway(box(entry(first, 6, 3, R"(modbus: {di: {bytes: 1}, do_read: {bytes: 1, offset: 1},
      ai: {bytes: 2, offset: 2}, ao_read: {bytes: 2, offset: 4}, do: {bytes: 1, offset: 2}, ao: {bytes: 2}})") +
                      entry(second, 2, 2)));
  ModbusClient client = gateway.modbus();
  ASSERT_BECOMES(client.ask("04 0000 0003", 2), "04 06 03 04 11 12 00 00");
  EXPECT_EQ(client.ask("02 0000 0018"), "02 03 01 11 12");
  client.ask("10 0000 0002 04 A1A2 B1B2");
  client.ask("0F 0004 0008 01 7F");
  ASSERT_BECOMES(first.outputs(), "A1 A2 F0");
  ASSERT_BECOMES(second.outputs(), "B7 B2");
  EXPECT_EQ(client.ask("03 0000 0002"), "03 04 05 06 B7 B2");
  EXPECT_EQ(client.ask("01 0000 0010"), "01 02 02 B7");

  const std::string replaced =
      "66 " + record(0, third, "65 04 66 02 0000 0000 0400 0000 0000 0200 02");
  EXPECT_EQ(client.ask(replaced), replaced);
  EXPECT_THAT(client.ask("04 0000 0003"),
              testing::AnyOf("04 06 00 00 00 00 11 12", "04 06 21 22 23 24 11 12"));
  ASSERT_BECOMES(client.ask("04 0000 0003", 2), "04 06 21 22 23 24 11 12");
  ASSERT_BECOMES(third.outputs(), "idle");
  EXPECT_EQ(client.ask("03 0000 0002"), "03 04 00 00 B7 B2");
  EXPECT_EQ(first.outputs(), "closed");
  EXPECT_EQ(second.record().opens, 1);
}

TEST(Gw7473, AnAdapterThatIsNotThereIsNeverPassedOffAsGood) {
  Gateway gateway(
      box(fmt::format("{{host: {}, input: {{instance: 300, bytes: 2}}}}", new_loopback_address())));
  ModbusClient client = gateway.modbus();
  EXPECT_EQ(client.ask("04 0000 0001", 2), "84 0B");
  EXPECT_EQ(client.ask("02 000F 0002", 2), "82 0B");
  EXPECT_EQ(client.ask("04 0001 0001", 2), "04 02 00 00");
  EXPECT_EQ(client.ask("67 00"), "E7 04");
}

TEST(Gw7473, BadRequestsChangeNothing) {
  const EnipDevice device;
  Gateway gateway(box());
  ModbusClient client = gateway.modbus();
  const auto adapter = [&](int number, std::string_view rest) {
    return "66 " + record(number, device, rest);
  };
  const std::vector<std::pair<std::string, std::string_view>> exchanges{
      {"04 00C7 0001", "04 02 00 00"},
      {"04 00C7 0002", "84 02"},
      {"02 063F 0001", "02 01 00"},
      {"05 0640 FF00", "85 02"},
      {"16 0000 0000 0000", "96 01"},
      {"68 00", "E8 01"},
      {fmt::format("64 {} 01 06 08 01 00", manuals_addresses), "E4 03"},
      {fmt::format("64 {} 02 06 08 01 00", loopback), "E4 03"},
      {fmt::format("64 {} 00 06 08 01 00", loopback), "E4 03"},
      {fmt::format("64 {} 01 07 08 01 00", loopback), "E4 03"},
      {fmt::format("64 {} 01 06 08 01", loopback), "E4 03"},
      {"65 " + zeros(18), "E5 03"},
      {"67", "E7 03"},
      {"67 05", "E7 03"},
      {"66 00", "E6 03"},
      {fmt::format("66 00 00000000 {}", eip_2055), "E6 03"},
      {adapter(1, eip_2055), "E6 03"},
      {adapter(0, "65 22 66 02 3400 0000 0000 0000 0200 0000 01"), "E6 03"},
      {adapter(0, "65 22 66 02 2200 0000 0000 0000 0201 0000 01"), "E6 03"},
      {adapter(0, "65 FF 66 02 C900 0000 0000 0000 0200 0000 01"), "E6 03"},
      {adapter(0, "65 22 66 02 2200 0000 0000 0000 0200 0000 06"), "E6 03"}};
  for (const auto& [request, reply] : exchanges) {
    EXPECT_EQ(client.ask(request), reply) << request;
  }
  EXPECT_FALSE(exists(gateway.folder().path() / "state/state.yaml"));
  ASSERT_EVENTUALLY(gateway.has_logged("it asks for 192.168.255.1"));
}

TEST(Gw7473, WithoutRemoteConfigItOnlyAnswersQuestions) {
  Gateway gateway(box("", "false"));
  ModbusClient client = gateway.modbus();
  const std::string settings = fmt::format("{} 01 06 08 01 00", loopback);
  EXPECT_EQ(client.ask("65 " + zeros(17)), "65 " + settings);
  EXPECT_EQ(client.ask("64 " + settings), "E4 01");
  EXPECT_EQ(client.ask("66 " + zeros(22)), "E6 01");
  EXPECT_EQ(gateway.metric("fieldmux_refused_total", {"endpoint=scada"}), 2);
}

TEST(Gw7473, WithNoSerialLineTheSettingsAreStillKept) {
  Gateway gateway(box());
  ModbusClient client = gateway.modbus();
  const std::string settings = fmt::format("{} 09 02 07 02 02", loopback);
  EXPECT_EQ(client.ask("64 " + settings), "64 " + settings);
  EXPECT_EQ(client.ask("65", 9), "65 " + settings);
  EXPECT_EQ(client.ask("65", 1), "E5 0A");
}

TEST(Gw7473, TheExampleTakesANewNetIdAndLineOverRtu) {
  Terminal line;
  std::string yaml = run({fieldmux_binary(), "init", "gw7473"}).output;
  const std::map<std::string, std::string> stand_ins{
      {"http: {listen: \"127.0.0.1:9480\"}", ""},
      {"/dev/ttyUSB0", line.path()},
      {"address: 0.0.0.0", "address: " + new_loopback_address()},
      {"\"0.0.0.0:502\"", "$modbus"}};
  for (const auto& [real, stand_in] : stand_ins) {
    yaml.replace(yaml.find(real), real.size(), stand_in);
  }
  Gateway gateway(yaml);
  const auto answers = [&](const std::string& request, const std::string& reply) {
    line.wire().send(rtu_frame(request));
    return line.wire().read(rtu_frame(reply).size(), 2s) == rtu_frame(reply);
  };
  ASSERT_BECOMES(gateway.metric("fieldmux_port_up"), 1);
  ASSERT_EVENTUALLY(
      answers("01 65 " + zeros(17), fmt::format("01 65 {} 01 06 08 01 00", loopback)));
  ModbusClient client = gateway.modbus();
  EXPECT_EQ(client.ask(fmt::format("64 {} 01 06 07 01 00", loopback)), "E4 03")
      << "RTU needs 8 bits";
  const std::string settings = fmt::format("{} 07 02 08 02 01", loopback);
  line.wire().send(rtu_frame("01 64 " + settings));
  EXPECT_EQ(line.wire().read(21), rtu_frame("01 64 " + settings));
  EXPECT_EQ(client.ask("04 0000 0001", 1), "84 0A");
  for (const bool after_restart : {false, true}) {
    if (after_restart) {
      gateway.stop();
      gateway.start();
    }
    EXPECT_EQ(gateway.modbus().ask("65", 7), "65 " + settings);
    ASSERT_EVENTUALLY(line.settings().starts_with("9600 odd two-stop-bits"));
    ASSERT_EVENTUALLY(answers("07 04 0000 0001", "07 04 02 0000"));
  }
  EXPECT_THAT(gateway.modbus().ask("65", 255), StartsWith("65 "));
}

}  // namespace
}  // namespace fieldmux::test::gw7473_test
