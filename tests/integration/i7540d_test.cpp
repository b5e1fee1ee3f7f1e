// The I-7540D's ports, with the bytes of its manual.
#include "tests/rig/i7540d.hpp"

#include <fmt/core.h>
#include <gmock/gmock.h>
#include <sys/socket.h>

#include "tests/rig/terminal.hpp"

namespace fieldmux::test::i7540d_test {
namespace {

using testing::HasSubstr;
using testing::MatchesRegex;

constexpr std::string_view manual_can = "140400000000FFFFFFFF00";

/// `peer` is another node on the bus: it has no filter, and the box's settings do not touch it.
class I7540d : public testing::Test {
 protected:
  Gateway& start(std::string_view keys, std::string_view bus = "driver: virtual, bitrate: 125k") {
    return gateway_.emplace(fmt::format(R"(
state_dir: state
can_buses: {{can: {{{}}}}}
serial_ports:
  a: {{device: {}, baud: 115200}}
  b: {{device: {}, baud: 9600, format: 8E2}}
endpoints:
  box: {{type: can_server, bus: can, dialect: i7540d, listen: $can, control: $control, {}}}
  peer: {{type: can_server, bus: can, dialect: i7540d, listen: $peer}}
  com1: {{type: serial_server, serial: a, listen: $com1}}
  com2: {{type: serial_server, serial: b, listen: $com2}})",
                                        bus, rs232_.path(), rs485_.path(), keys));
  }

  Terminal rs232_;
  Terminal rs485_;
  std::optional<Gateway> gateway_;
};

TEST_F(I7540d, TheFourFrameExamplesReachTheBusAndTheOtherClientsButNotTheSender) {
  Gateway& gateway = start("");
  Wire sender = join(gateway);
  Wire other = join(gateway);
  Wire peer = join(gateway, "peer");
  const std::string frames = "t03F6112233445566\rT2E88\re1234567851122334455\rE010156786\r";
  sender.send_text(frames);
  EXPECT_EQ(other.read_text(frames.size()), frames);
  EXPECT_EQ(peer.read_text(frames.size()), frames);
  peer.send_text("t7ff1ab\r");
  EXPECT_EQ(sender.read_through("\r"), "t7FF1AB\r");
}

TEST_F(I7540d, AFrameWithNoCrGetsErrorTwoAndDoesNotSpoilTheNext) {
  Gateway& gateway = start("error_replies: true");
  Wire peer = join(gateway, "peer");
  Wire client = Wire::connect(gateway.port("can"));
  client.send_text("t0013112233");
  EXPECT_EQ(client.read_text(3), "?2\r");
  client.send_text("t0020\r");
  EXPECT_EQ(peer.read_through("\r"), "t0020\r");
}

TEST_F(I7540d, MistakesGetTheCodesOfTheManualAndReachNobody) {
  Gateway& gateway = start("error_replies: true, specification: 2.0A");
  Wire peer = join(gateway, "peer");
  Wire client = Wire::connect(gateway.port("can"));
  client.send_text("x0010\rt00\rt8000\re000000010\rt001512345\rt0013112233\rt00150102030405\r");
  EXPECT_EQ(client.read_text(15), "?1\r?2\r?3\r?3\r?4\r");
  EXPECT_EQ(peer.read_through("05\r"), "t0013112233\rt00150102030405\r");
  peer.send_text("e000000010\rt0010\r");
  EXPECT_EQ(client.read_through("\r"), "t0010\r");
}

TEST_F(I7540d, TheFilterExamplePassesOnlyItsIdentifiers) {
  Gateway& gateway = start("acceptance_code: 0xA0, acceptance_mask: 0xFFFFFF1F");
  Wire client = join(gateway);
  join(gateway, "peer").send_text("e000000130\re000000140\re000000180\re1FFFFFF70\r");
  EXPECT_EQ(client.read_text(22), "e000000140\re1FFFFFF70\r");
}

TEST_F(I7540d, NewOptionsReachAClientThatIsConnected) {
  Gateway& gateway = start("remote_config: true");
  Wire client = join(gateway);
  Wire peer = join(gateway, "peer");
  // Identifier 123 with the first data byte AA; error replies and timestamps.
  ASSERT_EQ(ask(gateway, "99$P114142460aa00000f00ff11"), "OK");
  EXPECT_EQ(ask(gateway, "99#P1"), "14142460AA00000F00FF11");
  peer.send_text("t1232AB01\rt1242AA02\rt1232AA03\rt1232AA04\r");
  const std::string first = client.read_through("\r");
  const std::string second = client.read_through("\r");
  ASSERT_THAT(first, MatchesRegex("t1232AA03 [0-9A-F]{8}\r"));
  ASSERT_THAT(second, MatchesRegex("t1232AA04 [0-9A-F]{8}\r"));
  const auto gap = static_cast<std::uint32_t>(std::stoul(second.substr(10), nullptr, 16) -
                                              std::stoul(first.substr(10), nullptr, 16));
  EXPECT_GE(gap, 503U) << "63 bits take 504 us at 125 kbit/s";
  EXPECT_LT(std::chrono::microseconds(gap), patience);
  EXPECT_EQ(ask(client, "x\r"), "?1\r");
}

TEST_F(I7540d, ReadsGiveTheRepliesOfTheManual) {
  Gateway& gateway = start("specification: 2.0A, legacy_login: true");
  Wire control = Wire::connect(gateway.port("control"));
  ASSERT_BECOMES(ask(control, "99S"), "!40C00000\r");
  EXPECT_EQ(ask(control, "99#P01"), "0610B100");
  EXPECT_EQ(ask(control, "99#P02\r"), "06207111");
  EXPECT_EQ(ask(control, "99#P1\r\n"), manual_can);
  EXPECT_EQ(ask(control, "99#P1B"), "0604031C");
  EXPECT_EQ(ask(control, "99#PWID"), "057540D");
  EXPECT_EQ(ask(control, "99#PWPW"), "0Bicpdas7540D");
  EXPECT_EQ(ask(control, "01"), "v1.0.5[10/15/2007]");
  EXPECT_EQ(ask(control, "10"), "7188E3");
}

TEST_F(I7540d, ChangesActOnTheBusAndThePortsAndOutlastAKill) {
  Gateway& gateway = start("remote_config: true, legacy_login: true", "driver: virtual");
  ASSERT_BECOMES(gateway.metric("fieldmux_port_up"), 2);
  for (const char* command : {"99$P01050B100", "99$P02050B100", "99$P1140400000000FFFFFFFF00",
                              "99$PWID047540", "99$PWPW0512345", "99$P010504112", "99$P1B040014"}) {
    ASSERT_EQ(ask(gateway, command), "OK") << command;
  }
  for (int life = 0; life < 2; ++life) {
    ASSERT_BECOMES(gateway.metric("fieldmux_port_up"), 2);
    EXPECT_THAT(rs232_.settings(), testing::StartsWith("1200 odd two-stop-bits"));
    EXPECT_THAT(rs485_.settings(), MatchesRegex("115200( exclusive)?"));
    EXPECT_EQ(ask(gateway, "99#P01"), "06104112");
    EXPECT_EQ(ask(gateway, "99#P1B"), "06090014");
    EXPECT_EQ(ask(gateway, "99#PWID"), "047540");
    EXPECT_EQ(ask(gateway, "99#PWPW"), "0512345");
    gateway.stop(SIGKILL);
    gateway.start();
  }
}

TEST_F(I7540d, TheRegistersSetThePaceOfTheBusAndCode9ReturnsToThem) {
  Gateway& gateway = start("remote_config: true");
  ASSERT_EQ(ask(gateway, "99$P1B043F7F"), "OK");
  ASSERT_EQ(ask(gateway, "99$P1141600000000FFFFFFFF00"), "OK");
  EXPECT_EQ(ask(gateway, "99CRA\r99#P1B"), "0616001C");
  ASSERT_EQ(ask(gateway, "99$P1141900000000FFFFFFFF00"), "OK");
  EXPECT_EQ(ask(gateway, "99#P1B"), "06193F7F");
  Wire client = join(gateway);
  const TimePoint began = Clock::now();
  join(gateway).send_text("t00180000000000000000\rt00180000000000000000\rt0021FF\r");
  ASSERT_THAT(client.read_through("FF\r"), HasSubstr("t0021FF"));
  EXPECT_GE(Clock::now() - began, 55ms) << "277 bits at 5 kbit/s";
}

TEST_F(I7540d, TheSerialPortsCarryDataAfterAChange) {
  Gateway& gateway = start("remote_config: true, rs232: b");
  ASSERT_BECOMES(gateway.metric("fieldmux_port_up"), 2);
  Wire client = Wire::connect(gateway.port("com2"));
  ASSERT_EQ(ask(gateway, "99$P010508100"), "OK");
  EXPECT_EQ(ask(gateway, "99#P02"), "ERROR");
  EXPECT_EQ(ask(gateway, "99$P020508100"), "ERROR");
  client.send_text("ping");
  EXPECT_EQ(rs485_.wire().read_text(4), "ping");
  rs485_.wire().send_text("pong");
  EXPECT_EQ(client.read_text(4), "pong");
  client = Wire(-1);
  ASSERT_BECOMES(gateway.metric("fieldmux_connections", {"endpoint=com2"}), 0);
  EXPECT_EQ(ask(gateway, "99#P01"), "06108100");
}

TEST_F(I7540d, WithoutRemoteConfigEveryChangeIsRefusedAndCounted) {
  Gateway& gateway = start("specification: 2.0A, legacy_login: true");
  Wire control = Wire::connect(gateway.port("control"));
  for (const char* command :
       {"99C", "99CRA", "99RA", "99$P010507100", "99$P020507100", "99$P1141600000000FFFFFFFF11",
        "99$P1B040014", "99$PWID01a", "99$PWPW01a"}) {
    EXPECT_EQ(ask(control, command), "ERROR") << command;
  }
  EXPECT_EQ(gateway.metric("fieldmux_refused_total", {"endpoint=box"}), 9);
  EXPECT_EQ(ask(control, "99#P1"), manual_can);
  EXPECT_FALSE(exists(gateway.folder().path() / "state"));
}

TEST_F(I7540d, TheLoginNeedsLegacyLoginAndBadCommandsChangeNothing) {
  Gateway& gateway = start("remote_config: true, specification: 2.0A");
  for (const char* command :
       {"99#PWID", "99#PWPW", "99$PWID01a", "99$PWPW01a", "99X", "99$P01050C100",
        "99$P1141600000000FFFFFFFF110", "99$P11416", "99$P1B040000", "99#PPC", "t0010\r"}) {
    EXPECT_EQ(ask(gateway, command), "ERROR") << command;
  }
  EXPECT_EQ(gateway.metric("fieldmux_refused_total", {"endpoint=box"}), 4);
  EXPECT_EQ(gateway.metric("fieldmux_can_bad_input_total"), 6);
  EXPECT_EQ(ask(gateway, "99#P1"), manual_can);
  EXPECT_FALSE(exists(gateway.folder().path() / "state"));
}

TEST_F(I7540d, WhatTheHostRefusesIsAnErrorAndIsNotSaved) {
  rs232_.unplug();
  Gateway& gateway = start("remote_config: true, specification: 2.0A",
                           "driver: socketcan, interface: nowhere0, bitrate: 125k");
  EXPECT_EQ(ask(gateway, "99S"), "!48C00001\r");
  EXPECT_EQ(ask(gateway, "99$P1141600000000FFFFFFFF11"), "ERROR");
  EXPECT_EQ(ask(gateway, "99$P010507100"), "ERROR");
  EXPECT_EQ(ask(gateway, "99#P1"), manual_can);
  EXPECT_EQ(ask(gateway, "99#P01"), "0610B100");
  EXPECT_EQ(gateway.metric("fieldmux_can_failed_commands_total"), 2);
  EXPECT_FALSE(exists(gateway.folder().path() / "state/state.yaml"));
}

TEST_F(I7540d, ARemoteBusTakesANewFilterButKeepsItsBitrate) {
  const Port far;
  far.listen();
  Gateway& gateway =
      start("remote_config: true",
            fmt::format("driver: i7540d, connect: '127.0.0.1:{}', bitrate: 125k", far.number()));
  ASSERT_BECOMES(ask(gateway, "99S"), "!40C00000\r");
  EXPECT_EQ(ask(gateway, "99$P1141600000000FFFFFFFF00"), "ERROR");
  EXPECT_EQ(ask(gateway, "99$P11414123456780000000000"), "OK");
  EXPECT_EQ(ask(gateway, "99#P1"), "1414123456780000000000");
}

TEST_F(I7540d, AFrameThatNeverLeftSetsAFlagUntilItIsCleared) {
  Gateway& gateway = start("remote_config: true",
                           "driver: socketcan, interface: nowhere0, "
                           "bitrate: 125k, max_frame_age: 10ms");
  join(gateway).send_text("t0010\r");
  ASSERT_BECOMES(ask(gateway, "99S"), "!48C00009\r");
  EXPECT_EQ(ask(gateway, "99CRA"), "ERROR");
  EXPECT_EQ(ask(gateway, "99S"), "!48C00009\r");
  EXPECT_EQ(ask(gateway, "99C\r99S"), "!48C00001\r");
}

TEST_F(I7540d, ClearDropsTheWaitingFramesOfItsOwnClientsOnly) {
  Gateway& gateway =
      start("remote_config: true", "driver: socketcan, interface: nowhere0, max_frame_age: 1h");
  const Wire client = join(gateway);
  const Wire peer = join(gateway, "peer");
  client.send_text("t0010\rt0020\rt0030\r");
  peer.send_text("t0040\rt0050\r");
  // The first frame of each client has left its queue, and waits for the bus.
  ASSERT_BECOMES(gateway.metric("fieldmux_can_queue_depth", {"direction=out"}), 3);
  Wire::connect(gateway.port("control")).send_text("99C");
  ASSERT_BECOMES(gateway.metric("fieldmux_can_dropped_frames_total", {"reason=cleared"}), 3);
  EXPECT_EQ(gateway.metric("fieldmux_can_queue_depth", {"direction=out"}), 1);
}

TEST_F(I7540d, ARebootClosesItsOwnClientsAndNoOthers) {
  Gateway& gateway = start("remote_config: true");
  Wire client = join(gateway);
  Wire peer = join(gateway, "peer");
  Wire control = Wire::connect(gateway.port("control"));
  EXPECT_EQ(ask(control, "99RA"), "");
  EXPECT_TRUE(control.closes());
  EXPECT_TRUE(client.closes());
  join(gateway).send_text("t0010\r");
  EXPECT_EQ(peer.read_through("\r"), "t0010\r");
}

TEST_F(I7540d, AScriptOfCommandsIsAnsweredInOrderEvenAfterItsEnd) {
  Gateway& gateway = start("remote_config: true");
  std::string script;
  std::string replies;
  for (int count = 0; count < 300; ++count) {
    script += "99#P01\r10\r";
    replies += "0610B1007188E3";
  }
  Wire control = Wire::connect(gateway.port("control"));
  control.send_text(script + "99$P1140400000000FFFFFFFF0099#P1");
  ::shutdown(control.descriptor(), SHUT_WR);
  replies += "OK" + std::string(manual_can);
  EXPECT_EQ(control.read_text(replies.size() + 1), replies);
  EXPECT_TRUE(control.closes());
}

TEST(I7540dKeys, AKeyThatWouldDoNothingIsAMistake) {
  const ScratchFolder folder;
  const Finished check = run({fieldmux_binary(), "check", folder.write("a.yaml", R"(
can_buses: {can: {driver: virtual}}
serial_ports: {a: {virtual: line}}
endpoints:
  one: {type: can_server, bus: can, dialect: slcan, listen: "127.0.0.1:1", timestamps: true}
  two: {type: can_server, bus: can, dialect: i7540d, listen: "127.0.0.1:2", remote_config: true}
  three: {type: can_server, bus: can, dialect: i7540d, listen: "127.0.0.1:3", web_id: "",
          control: "127.0.0.1:3", rs232: a, remote_config: true, bit_timing: 0})")});
  EXPECT_EQ(check.code, 2);
  for (const char* words :
       {"timestamps: this key needs `dialect: i7540d`", "remote_config: this key needs `control`",
        "port 3 is already used", "the port a has no serial_server", "add `state_dir",
        "web_id: expected 1 to 30", "more than 1 Mbit/s"}) {
    EXPECT_THAT(check.output, HasSubstr(words));
  }
}

}  // namespace
}  // namespace fieldmux::test::i7540d_test
