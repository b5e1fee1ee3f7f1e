// The three dialects of `can_server` on one bus, with python-can as an independent peer.
#include <fmt/core.h>
#include <gmock/gmock.h>
#include <netinet/in.h>
#include <netinet/tcp.h>

#include <regex>

#include "tests/rig/i7540d.hpp"

namespace fieldmux::test::can_server_test {
namespace {

constexpr std::string_view three_dialects = R"(
can_buses: {can: {driver: virtual}}
endpoints:
  i7540d: {type: can_server, bus: can, dialect: i7540d, listen: $i7540d}
  socketcand: {type: can_server, bus: can, dialect: socketcand, listen: $socketcand}
  slcan: {type: can_server, bus: can, dialect: slcan, listen: $slcan}
  tap: {type: can_server, bus: can, dialect: slcan, listen: $tap, read_only: true})";

Wire open(Gateway& gateway, const std::string& name) {
  if (name == "i7540d") {
    return join(gateway, name);
  }
  Wire client = Wire::connect(gateway.port(name));
  if (name == "socketcand") {
    EXPECT_EQ(client.read_text(6), "< hi >");
    EXPECT_EQ(ask(client, "< open can >"), "< ok >");
    EXPECT_EQ(ask(client, "< rawmode >"), "< ok >");
  } else {
    EXPECT_EQ(ask(client, "O\r"), "\r");
  }
  return client;
}

/// In the i7540d dialect, with the number as the data.
std::string numbered_frames(std::string_view head, int from, int count) {
  std::string frames;
  for (int number = from; number < from + count; ++number) {
    frames += fmt::format("{}8{:016X}\r", head, number);
  }
  return frames;
}

TEST(CanServer, TheKindOfAFrameSurvivesEachDialectThatHasIt) {
  Gateway gateway(three_dialects);
  Wire i7540d = open(gateway, "i7540d");
  Wire slcan = open(gateway, "slcan");
  Wire socketcand = open(gateway, "socketcand");
  const std::string data = "t0051AA\re000000051BB\rt0050\r";
  const std::string all = "T0052\rE000000053\r" + data;
  const std::string all_in_slcan = "r0052\rR000000053\rt0051AA\rT000000051BB\rt0050\r";

  i7540d.send_text(all);
  EXPECT_EQ(slcan.read_text(all_in_slcan.size()), all_in_slcan);
  EXPECT_EQ(std::regex_replace(socketcand.read_through("  >"), std::regex(R"(\d+\.\d{6})"), "T"),
            " < frame 005 T AA > < frame 00000005 T BB > < frame 005 T  >");
  slcan.send_text(all_in_slcan);
  EXPECT_EQ(i7540d.read_text(all.size()), all);
  socketcand.send_text("< send 005 1 aa >< send 00000005 1 bb >< send 5 0 >");
  EXPECT_EQ(i7540d.read_text(data.size()), data);
}

TEST(CanServer, AReadOnlyClientHearsButCannotSend) {
  Gateway gateway(three_dialects);
  Wire tap = open(gateway, "tap");
  EXPECT_EQ(ask(tap, "t0010\r"), "\a");
  open(gateway, "i7540d").send_text("t0020\r");
  EXPECT_EQ(tap.read_through("\r"), "t0020\r");
  EXPECT_EQ(gateway.metric("fieldmux_refused_total"), 1);
  EXPECT_EQ(gateway.metric("fieldmux_can_frames_total"), 1);
}

TEST(CanServer, SocketcandClosesAClientThatAsksForAnotherBus) {
  Gateway gateway(three_dialects);
  Wire client = Wire::connect(gateway.port("socketcand"));
  client.send_text("< open other >");
  EXPECT_EQ(client.read_text(100), "< hi >< error wrong_bus >");
  EXPECT_TRUE(client.closes());
}

class CanDialect : public testing::TestWithParam<std::string> {
 protected:
  Gateway gateway_{three_dialects};
};

TEST_P(CanDialect, AStalledClientIsDroppedAndTheOthersLoseNothing) {
  Wire stalled = open(gateway_, GetParam());
  Wire sender = open(gateway_, "i7540d");
  Wire reader = open(gateway_, "i7540d");
  const auto dropped = [&] {
    return gateway_.metric("fieldmux_disconnects_total",
                           {"endpoint=" + GetParam(), "reason=stalled"});
  };
  // The kernel buffers some megabytes for it first.
  constexpr int burst = 4000;
  for (int sent = 0; sent < 1'000'000 && dropped() == 0; sent += burst) {
    const std::string frames = numbered_frames("e00000123", sent, burst);
    sender.send_text(frames);
    ASSERT_TRUE(reader.read_text(frames.size()) == frames) << "after " << sent;
  }
  EXPECT_EQ(dropped(), 1);
  EXPECT_TRUE(stalled.closes());
  sender.send_text("t0010\r");
  EXPECT_EQ(reader.read_through("\r"), "t0010\r");
}

TEST_P(CanDialect, AClientWithNaglesAlgorithmWaitsForNoDelayedAcknowledgement) {
  Wire client = open(gateway_, GetParam());
  Wire peer = open(gateway_, "i7540d");
  const int off = 0;
  ::setsockopt(client.descriptor(), IPPROTO_TCP, TCP_NODELAY, &off, sizeof off);
  const bool is_socketcand = GetParam() == "socketcand";
  // The kernel starts to delay after a few exchanges, and then no round takes less than 40 ms.
  Duration fastest = patience;
  for (int round = 0; round < 60; ++round) {
    const TimePoint began = Clock::now();
    client.send_text(is_socketcand ? "< send 1 0 >" : "t0010\r");
    ASSERT_EQ(peer.read_through("\r"), "t0010\r");
    client.send_text(is_socketcand ? "< send 2 0 >" : "t0020\r");
    ASSERT_EQ(peer.read_through("\r"), "t0020\r");
    fastest = round < 30 ? fastest : std::min(fastest, Clock::now() - began);
    peer.send_text("t7FF0\r");
    ASSERT_THAT(client.read_through("7FF"), testing::EndsWith("7FF"));
  }
  EXPECT_LT(fastest, 35ms);
}

INSTANTIATE_TEST_SUITE_P(Each, CanDialect, testing::Values("i7540d", "socketcand", "slcan"),
                         [](const auto& dialect) { return dialect.param; });

/// python-can sends each frame back with the next identifier.
void expect_echo(const std::string& dialect, const std::string& frames, const std::string& echo) {
  Gateway gateway(three_dialects);
  Wire peer = open(gateway, "i7540d");
  const std::string all = frames + numbered_frames("t100", 0, 1000);
  Process python(
      python_peer("python_can_client.py", {dialect, std::to_string(gateway.port(dialect)),
                                           std::to_string(std::ranges::count(all, '\r'))}));
  ASSERT_EQ(peer.read_through("\r"), "t7FF0\r") << python.output();
  peer.send_text(all);
  const std::string expected = echo + numbered_frames("t101", 0, 1000);
  EXPECT_EQ(peer.read_text(expected.size()), expected);
  peer.send_text("t0000\r");
  EXPECT_EQ(python.wait(), 0) << python.output();
}

TEST(CanServer, PythonCanGetsAndReturnsAllOfABurstOverSocketcand) {
  expect_echo("socketcand", "t0051AA\re1ABCDE001BB\rt0050\r", "t0061AA\re1ABCDE011BB\rt0060\r");
}

TEST(CanServer, PythonCanGetsAndReturnsAllOfABurstOverSlcan) {
  expect_echo("slcan", "t0051AA\re000000051BB\rt0050\rT0052\rE000000053\r",
              "t0061AA\re000000061BB\rt0060\rT0062\rE000000063\r");
}

}  // namespace
}  // namespace fieldmux::test::can_server_test
