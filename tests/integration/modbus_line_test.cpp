// Serial ports, and what goes wrong on a line with Modbus devices.
#include <fcntl.h>
#include <sys/file.h>

#include "tests/integration/routing.hpp"
#include "tests/rig/api.hpp"
#include "tests/unit/modbus/frames.hpp"

namespace fieldmux::test::modbus_line_test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

/// The test itself plays the devices.
struct Line {
  explicit Line(const std::string& keys = patient, const std::string& units = "0-9: {serial: line}")
      : gateway(line_gateway(terminal.path(), keys, units)), client(gateway.modbus()) {}

  /// Returns once the request is on the line.
  void request(const std::string& pdu, std::uint8_t unit = 1) {
    transaction = client.send(pdu, unit);
    const Buffer frame = rtu_frame(fmt::format("{:02X} {}", unit, pdu));
    EXPECT_EQ(terminal.wire().read_hex(frame.size()), to_hex(frame));
  }
  void send(std::string_view unit_and_pdu) { terminal.wire().send(rtu_frame(unit_and_pdu)); }
  std::string reply() { return client.receive(transaction); }

  Terminal terminal;
  Gateway gateway;
  ModbusClient client;
  std::uint16_t transaction = 0;
};

TEST(ModbusLine, ALateReplyNeverAnswersTheNextRequest) {
  Line line("timeout: 100ms, quiet: 1500ms, rest_after: 0");
  line.request("03 000A 0001");
  const std::uint16_t second = line.client.send("03 000B 0001");
  ASSERT_EQ(line.reply(), "83 0B");
  line.send("01 03 02 AAAA");
  EXPECT_EQ(line.terminal.wire().read_hex(8), to_hex(rtu_frame("01 03 000B 0001")));
  EXPECT_EQ(line.client.receive(second), "83 0B");
  EXPECT_EQ(port_errors(line.gateway, "late_reply"), 1);
}

TEST(ModbusLine, AReplyFromBeforeAReloadNeverAnswersARequestAfterIt) {
  Line line("timeout: 5s, quiet: 500ms");
  line.request("03 000A 0001");
  line.gateway.configure(line_gateway(line.terminal.path()));
  ASSERT_EQ(api(line.gateway, "POST /config/reload")["code"], 200);
  ModbusClient client = line.gateway.modbus();
  const std::uint16_t second = client.send("03 000B 0001");
  EXPECT_THAT(line.terminal.wire().read_some(300ms), testing::IsEmpty());
  line.send("01 03 02 AAAA");
  ASSERT_EQ(line.terminal.wire().read_hex(8), to_hex(rtu_frame("01 03 000B 0001")));
  line.send("01 03 02 BBBB");
  EXPECT_EQ(client.receive(second), "03 02 BB BB");
}

TEST(ModbusLine, AnotherUnitsFrameDoesNotEndTheWait) {
  Line line;
  line.request("03 0000 0001");
  line.send("02 03 02 2222");
  ASSERT_BECOMES(port_errors(line.gateway, "stray_frame"), 1);
  line.send("01 03 02 1111");
  EXPECT_EQ(line.reply(), "03 02 11 11");
}

TEST(ModbusLine, ALongReplyInBurstsNeedsNoRetry) {
  Line line(patient + ", retries: 2");
  line.request("03 0000 007D");
  const Buffer frame = rtu_frame("01 03 FA" + filler(250));
  for (std::size_t at = 0; at < frame.size(); at += 32) {
    std::this_thread::sleep_for(20ms);
    line.terminal.wire().send(Bytes(frame).subspan(at, std::min(frame.size() - at, 32UL)));
  }
  EXPECT_EQ(line.reply(), "03 FA" + filler(250));
  EXPECT_EQ(line.gateway.metric("fieldmux_port_bytes_total", {"direction=out"}), 8);
  EXPECT_EQ(line.gateway.metric("fieldmux_port_errors_total"), 0);
}

TEST(ModbusLine, TheEchoIsRemovedGluedOrApart) {
  Line line(patient + ", echo: true");
  line.request("06 0001 0002");
  line.send("01 06 0001 0002");
  ASSERT_BECOMES(line.gateway.metric("fieldmux_port_bytes_total", {"direction=in"}), 8);
  line.send("01 86 02");
  EXPECT_EQ(line.reply(), "86 02");
  line.request("06 0001 0003");
  line.terminal.wire().send_hex(rtu("01 06 0001 0003") + rtu("01 86 03"));
  EXPECT_EQ(line.reply(), "86 03");
  EXPECT_EQ(line.gateway.metric("fieldmux_port_errors_total"), 0);
}

TEST(ModbusLine, AnEchoedWriteWithNoDeviceFails) {
  Line line("timeout: 500ms, echo: true");
  line.request("06 0001 0002");
  line.send("01 06 0001 0002");
  EXPECT_EQ(line.reply(), "86 0B");
}

TEST(ModbusLine, NoiseRoundAReplyIsCountedAndChangesNoValue) {
  Line line;
  line.request("03 0000 0001");
  line.terminal.wire().send_hex("00" + rtu("01 03 02 1234") + "00 00 00");
  EXPECT_EQ(line.reply(), "03 02 12 34");
  ASSERT_BECOMES(port_errors(line.gateway, "noise"), 2);
  line.terminal.wire().send_hex("FF");
  ASSERT_BECOMES(port_errors(line.gateway, "noise"), 3);
  line.request("03 0001 0001");
  line.send("01 03 02 5678");
  EXPECT_EQ(line.reply(), "03 02 56 78");
}

TEST(ModbusLine, AFullQueueKeepsTheGapBetweenFrames) {
  for (const auto& [baud, gap] : {std::pair{"115200", 1750us}, {"9600", 4010us}}) {
    Terminal terminal;
    std::string yaml = line_gateway(terminal.path());
    Gateway gateway(yaml.replace(yaml.find("115200"), 6, baud));
    std::vector<ModbusClient> clients;
    for (int index = 0; index < 32; ++index) {
      clients.emplace_back(gateway.port("modbus")).send("03 0000 0001");
    }
    TimePoint replied;
    for (int index = 0; index < 32; ++index) {
      ASSERT_EQ(terminal.wire().read(8).size(), 8U);
      EXPECT_GE(Clock::now() - replied, gap) << baud;
      // By now the request has left the wire, so only the reply can start the gap.
      std::this_thread::sleep_for(15ms);
      replied = Clock::now();
      terminal.wire().send(rtu_frame("01 03 02 0000"));
    }
  }
}

TEST(ModbusLine, ADeadUnitIsRestedAndReturnsUnaided) {
  ModbusDevice device(Via::rtu, {1});
  Gateway gateway(line_gateway(device.address(), "timeout: 200ms, quiet: 0s, probe_interval: 2s"));
  ModbusClient client = gateway.modbus();
  for (int round = 0; round < 30; ++round) {
    ASSERT_EQ(client.ask("03 0000 0001", 2), "83 0B");
    ASSERT_EQ(first_answer(client, "03 0000 0001"), "03 02 00 00");
  }
  EXPECT_LT(device.count("02"), 15U);
  EXPECT_EQ(gateway.metric("fieldmux_unit_resting", {"port=line", "unit=2"}), 1);
  EXPECT_GT(gateway.metric("fieldmux_unit_failures_total", {"unit=2", "reason=resting"}), 15);
  device.set_alive(2, true);
  EXPECT_EQ(first_answer(client, "03 0000 0001", 2), "03 02 00 00");
  EXPECT_EQ(gateway.metric("fieldmux_unit_resting", {"unit=2"}), 0);
}

TEST(ModbusLine, LongRepliesToRareFunctionsPassUnchanged) {
  Line line;
  const std::vector<std::pair<std::string, std::string>> exchanges{
      {"14 07 06 0001 0000 0062", "14 C6 C5 06" + filler(196)},
      {"17 0000 0063 0000 0001 02 0000", "17 C6" + filler(198)},
      {"2B 0E 01 00", "2B 0E 01 01 00 00 01 00 BF" + filler(191)},
      {"41 01 02", "41" + filler(199)}};
  for (const auto& exchange : exchanges) {
    line.request(exchange.first);
    line.send("01" + exchange.second);
    EXPECT_EQ(line.reply(), exchange.second);
  }
}

TEST(ModbusLine, ABroadcastGoesOutOnceAndIsFollowedByAPause) {
  Line line(patient + ", retries: 3, retry_writes: true, broadcast_pause: 300ms");
  const TimePoint began = Clock::now();
  line.request("06 0001 0002", 0);
  EXPECT_EQ(line.reply(), "06 00 01 00 02");
  EXPECT_EQ(line.client.ask("03 0000 0001", 0), "83 01");
  line.request("03 0000 0001");
  EXPECT_GE(Clock::now() - began, 300ms);
}

TEST(ModbusLine, TheReplyToABroadcastCanBeTurnedOff) {
  Line line(patient, "0-1: {serial: line, broadcast_reply: false}");
  line.request("06 0001 0002", 0);
  line.request("03 0000 0001");
  line.send("01 03 02 0007");
  EXPECT_EQ(line.reply(), "03 02 00 07");
}

TEST(SerialPort, AnAdapterThatIsMissingOrRepluggedIsWaitedForWithoutSpinning) {
  ModbusDevice device;
  device.unplug();
  Gateway gateway(line_gateway(device.address()));
  ModbusClient client = gateway.modbus();
  for (int round = 1; round <= 2; ++round) {
    EXPECT_EQ(client.ask("03 0000 0001"), "83 0B");
    ASSERT_BECOMES(gateway.metric("fieldmux_port_up"), 0);
    const double used = gateway.process().processor_seconds();
    std::this_thread::sleep_for(500ms);
    EXPECT_LT(gateway.process().processor_seconds() - used, 0.1);
    device.plug();
    EXPECT_EQ(first_answer(client, "03 0000 0001"), "03 02 00 00");
    EXPECT_EQ(gateway.metric("fieldmux_port_opens_total"), round);
    device.unplug();
  }
  ASSERT_EVENTUALLY(gateway.has_logged(device.address() + ": cannot open it: No such file"));
}

TEST(SerialPort, TakesItsSpeedAndFormat) {
  const std::map<std::string, std::string> cases{
      {"baud: 110, format: 8O1", "110 odd exclusive"},
      {"baud: 921600, format: 7E2, flow_control: hardware",
       "921600 two-stop-bits rts/cts exclusive"},
      {"baud: 76800, flow_control: software", "76800 xon/xoff exclusive"}};
  for (const auto& entry : cases) {
    const Terminal terminal;
    const Gateway gateway(fmt::format(R"(
serial_ports: {{line: {{device: {}, {}}}}}
endpoints: {{com: {{type: serial_server, serial: line, listen: $com}}}})",
                                      terminal.path(), entry.first));
    ASSERT_BECOMES(terminal.settings(), entry.second);
  }
}

TEST(SerialPort, IsOpenedByOneProgramAtATime) {
  ModbusDevice device;
  const Wire other(::open(device.address().c_str(), O_RDWR | O_NOCTTY | O_CLOEXEC));
  ASSERT_EQ(::flock(other.descriptor(), LOCK_EX | LOCK_NB), 0);
  Gateway gateway(line_gateway(device.address()));
  ModbusClient client = gateway.modbus();
  EXPECT_EQ(client.ask("03 0000 0001"), "83 0B");
  ASSERT_EVENTUALLY(gateway.has_logged("another program is using it"));
  ::flock(other.descriptor(), LOCK_UN);
  EXPECT_EQ(first_answer(client, "03 0000 0001"), "03 02 00 00");
  EXPECT_NE(::flock(other.descriptor(), LOCK_EX | LOCK_NB), 0);
}

TEST(SerialPort, StaysDownAndSaysWhyWhenItCannotDoWhatIsAsked) {
  const Terminal terminal;
  Gateway no_rs485(line_gateway(terminal.path(), "rs485: true"));
  ASSERT_EVENTUALLY(no_rs485.has_logged("it has no kernel RS-485 mode"));
  EXPECT_EQ(no_rs485.modbus().ask("03 0000 0001"), "83 0B");
  const Gateway plain_file(line_gateway("gateway.yaml"));
  ASSERT_EVENTUALLY(plain_file.has_logged("cannot set it up as a serial port"));
}

TEST(SerialPort, MistakesInItsUseAreConfigurationErrors) {
  const std::string server = "\n  com: {type: serial_server, serial: line, listen: '127.0.0.1:2'}";
  const std::string slave =
      "\n  rtu: {type: modbus_server, serial: line, units: {1: {serial: line}}}";
  const std::string two_framings =
      "1: {connect: 'meter:502', framing: tcp}, 2: {connect: 'meter:502', framing: rtu}";
  const std::vector<std::pair<std::string, std::string>> cases{
      {line_gateway("tty") + server,
       "the port line is already used by a Modbus master on line 4; a serial_server needs its own"},
      {line_gateway("tty") + slave, "a Modbus slave needs its own"},
      {line_gateway("tty", "format: 7E1"), "Modbus RTU needs 8 data bits"},
      {line_gateway("tty", "flow_control: software"), "would take bytes out of Modbus RTU frames"},
      {line_gateway("tty", "flow_control: hardware, rs485: true"), "RTS cannot also control"},
      {line_gateway("tty", "", two_framings), "meter:502 has other settings on line 4"}};
  const ScratchFolder folder;
  for (auto [yaml, words] : cases) {
    yaml.replace(yaml.find("$modbus"), 7, "'127.0.0.1:1'");
    const Finished check = run({fieldmux_binary(), "check", folder.write("a.yaml", yaml)});
    EXPECT_EQ(check.code, 2);
    EXPECT_THAT(check.output, HasSubstr(words));
  }
}

/// The slave is units 5 and 6 of an image, and 7 of a TCP device.
struct SlaveLine {
  explicit SlaveLine(const std::string& keys = "")
      : gateway(fmt::format(R"(
serial_ports: {{line: {{device: {}, baud: 115200, {}}}}}
images: {{plant: {{input_bytes: 16, output_bytes: 16}}}}
endpoints:
  rtu: {{type: modbus_server, serial: line, reply_timeout: 20s,
        units: {{5-6: {{image: plant}}, 7: {{connect: {}, unit: 1, timeout: 20s}}}}}})",
                            terminal.path(), keys, device.address())) {
    EXPECT_TRUE(eventually([&] { return gateway.metric("fieldmux_port_up") == 2; }));
  }

  void expect(std::string_view unit_and_pdu) {
    const Buffer frame = rtu_frame(unit_and_pdu);
    EXPECT_EQ(terminal.wire().read_hex(frame.size()), to_hex(frame));
  }
  void send(const std::string& frames) { terminal.wire().send_hex(frames); }

  Terminal terminal;
  ModbusDevice device{Via::tcp};
  Gateway gateway;
};

TEST(RtuSlave, AnswersItsOwnUnitsAfterTheGapAndObeysBroadcasts) {
  SlaveLine line;
  const TimePoint asked = Clock::now();
  line.send(rtu("05 06 0000 1234"));
  line.expect("05 06 0000 1234");
  EXPECT_GE(Clock::now() - asked, 1750us);
  line.send(rtu("00 06 0001 5678") + rtu("06 03 0000 0002"));
  line.expect("06 03 04 1234 5678");
  line.send(rtu("05 03 0100 0001"));
  line.expect("05 83 02");
  line.send(rtu("05 41 00"));
  line.expect("05 C1 01");
  ASSERT_BECOMES(line.gateway.metric("fieldmux_requests_total", {"endpoint=rtu"}), 5);
}

TEST(RtuSlave, StaysSilentAndInStepWhileOtherSlavesTalk) {
  SlaveLine line;
  // The other slave's registers spell a write to this one.
  line.send(rtu("09 03 0000 0004") + rtu("09 03 08" + rtu("05 06 0000 DEAD")) +
            rtu("08 03 0000 0001") + rtu("09 10 0000 0001 02 0001") + rtu("09 10 0000 0001") +
            rtu("05 03 0000 0001"));
  line.expect("05 03 02 0000");
  EXPECT_EQ(line.gateway.metric("fieldmux_port_errors_total"), 0);
}

TEST(RtuSlave, ADamagedRequestIsCountedAndChangesNothing) {
  SlaveLine line;
  line.send("05 06 0000 1234 0101");
  ASSERT_BECOMES(port_errors(line.gateway, "bad_checksum"), 1);
  line.send("05 10 0000 0001 02 12");
  ASSERT_BECOMES(port_errors(line.gateway, "short_frame"), 1);
  line.send(rtu("05 03 0000 0001"));
  line.expect("05 03 02 0000");
}

TEST(RtuSlave, RoutesAUnitToATcpDevice) {
  SlaveLine line;
  line.device.set(Table::input_registers, 3, {0x0102});
  line.send(rtu("07 04 0003 0001"));
  line.expect("07 04 02 0102");
  EXPECT_THAT(line.device.requests(), ElementsAre("01 04 00 03 00 01"));
}

TEST(RtuSlave, IgnoresItsOwnEchoAndOutlastsAReplug) {
  SlaveLine line("echo: true");
  line.send(rtu("05 06 0000 0001"));
  line.expect("05 06 0000 0001");
  line.send(rtu("05 06 0000 0001") + rtu("05 03 0000 0001"));
  line.expect("05 03 02 0001");
  ASSERT_BECOMES(line.gateway.metric("fieldmux_requests_total", {"endpoint=rtu"}), 2);
  EXPECT_EQ(line.gateway.metric("fieldmux_port_errors_total"), 0);
  line.terminal.unplug();
  line.terminal.plug();
  ASSERT_BECOMES(line.gateway.metric("fieldmux_port_opens_total", {"port=line"}), 2);
  line.send(rtu("06 03 0000 0001"));
  line.expect("06 03 02 0001");
}

TEST(RtuSlave, SpeaksAsciiToo) {
  SlaveLine line("framing: ascii, format: 7E1");
  line.terminal.wire().send_text(ascii_frame("09 03 0000 0001") + ascii_frame("05 03 0000 0001"));
  EXPECT_EQ(line.terminal.wire().read_through("\n"), ":0503020000F6\r\n");
}

}  // namespace
}  // namespace fieldmux::test::modbus_line_test
