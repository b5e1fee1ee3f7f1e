// The drivers of remote CAN buses from outside: the test plays the far end, byte for byte.
#include <arpa/inet.h>
#include <gmock/gmock.h>

#include "tests/rig/can.hpp"
#include "tests/rig/enip_wire.hpp"
#include "tests/rig/terminal.hpp"

namespace fieldmux::test::can_remote_test {
namespace {

std::string binary(std::string_view digits) { return std::string(text_of(hex(digits))); }

void expect_text(Wire& wire, const std::string& text) {
  EXPECT_EQ(wire.read_text(text.size()), text);
}

sockaddr_in loopback(const char* host, std::uint16_t port) {
  return {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {::inet_addr(host)}};
}

/// Listens only until the gateway has connected, so that its next try is refused. The connection
/// has the smallest receive buffer, like a small device's.
Wire accept_once(std::uint16_t port) {
  const Wire listener(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
  const int one = 1;
  const timeval limit{.tv_sec = patience / 1s};
  sockaddr_in local = loopback("127.0.0.1", port);
  ::setsockopt(listener.descriptor(), SOL_SOCKET, SO_REUSEADDR, &one, sizeof one);
  ::setsockopt(listener.descriptor(), SOL_SOCKET, SO_RCVBUF, &one, sizeof one);
  ::setsockopt(listener.descriptor(), SOL_SOCKET, SO_RCVTIMEO, &limit, sizeof limit);
  EXPECT_EQ(::bind(listener.descriptor(), reinterpret_cast<sockaddr*>(&local), sizeof local), 0);
  ::listen(listener.descriptor(), 1);
  return Wire(::accept4(listener.descriptor(), nullptr, nullptr, SOCK_CLOEXEC));
}

double bad_inputs(Gateway& gateway, const std::string& kind) {
  return gateway.metric("fieldmux_can_remote_bad_input_total", {"bus=far", "kind=" + kind});
}

double drops(Gateway& gateway, const std::string& reason) {
  return gateway.metric("fieldmux_can_dropped_frames_total", {"reason=" + reason});
}

const std::vector<std::string> every_kind{"005:", "00000005: AB", "2E8: R8", "01015678: R6",
                                          "123: 01 02 03 04 05 06 07 08"};
const std::string every_kind_in_cannelloni =
    "00000005 00  80000005 01 AB  400002E8 08  C1015678 06  00000123 08 0102030405060708";

struct Script {
  std::string name;
  std::string keys;
  /// What the far end says, and what it then expects, in turn.
  std::vector<std::pair<std::string, std::string>> handshake;
  /// `every_kind`, as the gateway must write it and as the far end does.
  std::string sent;
  std::string received;
  /// A report of an error, which is not a frame, and how it is counted.
  std::pair<std::string, std::string> report;
  bool has_remote_frames = true;
};

void PrintTo(const Script& script, std::ostream* out) { *out << script.name; }

const Script slcan{"slcan",
                   "driver: slcan, bitrate: 500k",
                   {{"", "C\rS6\rO\r"}, {"\a\r\r", ""}},
                   "t0050\rT000000051AB\rr2E88\rR010156786\rt12380102030405060708\r",
                   "z\rt0050\rT000000051abEA5F\rr2E88\rR010156786\rt12380102030405060708\r",
                   {"\a", "error_reply"}};

const std::vector<Script> scripts{
    {"i7540d",
     "driver: i7540d",
     {},
     "t0050\re000000051AB\rT2E88\rE010156786\rt12380102030405060708\r",
     "t0050\re000000051AB 33B7AA17\rT2E88\rE010156786\rt12380102030405060708\r",
     {"?3\r", "error_reply"}},
    {"socketcand",
     "driver: socketcand, interface: vcan3",
     {{"< hi >", "< open vcan3 >"}, {"< ok >", "< rawmode >"}, {"< ok >", ""}},
     "< send 005 0 >< send 00000005 1 AB >< send 123 8 01 02 03 04 05 06 07 08 >",
     "< frame 005 1.0  >< frame 00000005 1.5 AB >< frame 123 23.424242 0102030405060708 >",
     {"< error 040 1.5 >", "error_frame"},
     false},
    slcan,
    {"cannelloni",
     "driver: cannelloni, transport: tcp",
     {{"CANNELLONIv1", "CANNELLONIv1"}},
     binary(every_kind_in_cannelloni),
     binary(every_kind_in_cannelloni),
     {binary("20000040 08 0000000000000000"), "error_frame"}}};

void converse(const Script& script, Gateway& gateway, CanClient& client, Wire& far) {
  for (const auto& [said, expected] : script.handshake) {
    far.send_text(said);
    expect_text(far, expected);
  }
  ASSERT_BECOMES(gateway.metric("fieldmux_can_up"), 1);
  for (const std::string& text : every_kind) {
    client.send(text);
  }
  expect_text(far, script.sent);
  far.send_text(script.report.first + script.received);
  for (const std::string& text : every_kind) {
    if (script.has_remote_frames || !frame(text).remote) {
      EXPECT_EQ(client.next(), text);
    }
  }
}

void expect_a_frame_to_be_dropped_while_down(Gateway& gateway, const CanClient& client) {
  ASSERT_BECOMES(gateway.metric("fieldmux_can_up"), 0);
  client.send("666:");
  ASSERT_BECOMES(drops(gateway, "too_old") + drops(gateway, "bus_down"), 1);
}

class CanOverTcp : public testing::TestWithParam<Script> {};

TEST_P(CanOverTcp, CarriesEveryKindOfFrameAndFindsAPeerThatComesAndGoes) {
  const Script& script = GetParam();
  Gateway gateway(tapped_bus(script.keys + ", connect: $peer"));
  CanClient client = gateway.can();
  ASSERT_EVENTUALLY(gateway.has_logged("cannot connect: Connection refused"));
  for (int round = 1; round <= 2; ++round) {
    Wire far = accept_once(gateway.port("peer"));
    converse(script, gateway, client, far);
    EXPECT_EQ(bad_inputs(gateway, script.report.second), round);
    // Half a frame must not join what the next connection starts with.
    far.send_text(script.received.substr(0, 4));
    far = Wire(-1);
    if (round == 1) {
      expect_a_frame_to_be_dropped_while_down(gateway, client);
    }
  }
  EXPECT_EQ(gateway.metric("fieldmux_can_remote_opens_total"), 2);
  EXPECT_EQ(drops(gateway, "unsupported"), script.has_remote_frames ? 0 : 4);
}

INSTANTIATE_TEST_SUITE_P(CanRemote, CanOverTcp, testing::ValuesIn(scripts),
                         testing::PrintToStringParamName());

TEST(CanRemote, AnSlcanAdapterOnASerialPortMayBeReplugged) {
  Terminal adapter;
  Gateway gateway(tapped_bus(slcan.keys + ", baud: 921600, device: " + adapter.path()));
  CanClient client = gateway.can();
  converse(slcan, gateway, client, adapter.wire());
  EXPECT_THAT(adapter.settings(), testing::StartsWith("921600"));
  adapter.unplug();
  expect_a_frame_to_be_dropped_while_down(gateway, client);
  adapter.plug();
  converse(slcan, gateway, client, adapter.wire());
}

TEST(CanRemote, AnSlcanAdapterThatRefusesTheBitrateIsClosedAgain) {
  Gateway gateway(tapped_bus(slcan.keys + ", connect: $peer"));
  Wire far = accept_once(gateway.port("peer"));
  expect_text(far, "C\rS6\rO\r");
  far.send_text("\r\a\r");
  expect_text(far, "C\r");
  EXPECT_TRUE(far.closes());
  ASSERT_EVENTUALLY(gateway.has_logged("the slcan adapter refused the command S6"));
}

TEST(CanRemote, TheControlPortChangesAndRestartsAnSlcanAdapter) {
  Gateway gateway(tapped_bus(slcan.keys + ", connect: $peer"));
  Wire far = accept_once(gateway.port("peer"));
  CanClient client = join_bus(gateway);
  expect_text(far, "C\rS6\rO\r");
  EXPECT_THAT(ask(gateway, "99$P1141400000000FFFFFFFF00"), testing::StartsWith("OK"));
  expect_text(far, "C\rS4\rO\r");
  // A restart that succeeds has no reply, so the status comes first.
  EXPECT_THAT(ask(gateway, "99CRA\r99S"), testing::StartsWith("!4"));
  client.send("001:");
  expect_text(far, "C\rS4\rO\rt0010\r");
}

TEST(CanRemote, TheControlPortCannotChangeWhatTheFarEndSets) {
  Gateway gateway(tapped_bus("driver: i7540d, bitrate: 500k, connect: $peer"));
  for (const char* command : {"99$P1141400000000FFFFFFFF00", "99CRA"}) {
    EXPECT_THAT(ask(gateway, command), testing::StartsWith("ERROR"));
  }
  EXPECT_THAT(ask(gateway, "99S"), testing::StartsWith("!6"));
}

TEST(CanRemote, AServerThatRefusesTheBusOrSaysNothingIsNamedAndTriedAgain) {
  Gateway gateway(tapped_bus("driver: socketcand, connect: $peer"));
  Wire far = accept_once(gateway.port("peer"));
  far.send_text("< hi >< error could not open bus >");
  ASSERT_EVENTUALLY(gateway.has_logged("bus can0: expected < ok >, got < error could not open"));
  far = accept_once(gateway.port("peer"));
  EXPECT_TRUE(far.closes());
  ASSERT_EVENTUALLY(gateway.has_logged("no answer to the handshake"));
  EXPECT_FALSE(gateway.has_logged("bus far: up"));
}

TEST(CanRemote, APeerThatStopsReadingIsResetAndGetsNoOldFramesAfterwards) {
  Gateway gateway(tapped_bus("driver: i7540d, connect: $peer"));
  Wire far = accept_once(gateway.port("peer"));
  CanClient client = join_bus(gateway);
  constexpr int frames = 2000;
  for (int count = 0; count < frames; ++count) {
    client.send("666: 01 02 03 04 05 06 07 08");
  }
  ASSERT_EVENTUALLY(gateway.has_logged("it has taken no data for 1 s"));
  ASSERT_BECOMES(gateway.metric("fieldmux_can_frames_total") +
                     gateway.metric("fieldmux_can_dropped_frames_total"),
                 frames);
  EXPECT_LT(far.read(22 * frames).size(), 22 * gateway.metric("fieldmux_can_frames_total"))
      << "what waited in the gateway's kernel is thrown away";
  far = accept_once(gateway.port("peer"));
  ASSERT_BECOMES(gateway.metric("fieldmux_can_up"), 1);
  client.send("001:");
  expect_text(far, "t0010\r");
}

TEST(CanRemote, ABurstIsPacedToTheBitrateAndStaysInOrder) {
  Gateway gateway(tapped_bus("driver: i7540d, connect: $peer, bitrate: 125k"));
  Wire far = accept_once(gateway.port("peer"));
  CanClient client = join_bus(gateway);
  const TimePoint start = Clock::now();
  for (int id = 1000; id > 0; --id) {
    client.send(fmt::format("{:03X}:", id));
  }
  for (int id = 1000; id > 0; --id) {
    ASSERT_EQ(far.read_text(6), fmt::format("t{:03X}0\r", id));
  }
  EXPECT_GE(Clock::now() - start, 1000 * 47 * 8us);
}

/// A UDP socket on `host` that talks to one port of 127.0.0.1.
Wire udp_peer(const std::string& host, std::uint16_t from, std::uint16_t to) {
  Wire wire = bound_socket(SOCK_DGRAM, host, from);
  sockaddr_in remote = loopback("127.0.0.1", to);
  EXPECT_EQ(::connect(wire.descriptor(), reinterpret_cast<sockaddr*>(&remote), sizeof remote), 0);
  return wire;
}

TEST(CanRemote, CannelloniOverUdpCarriesPacketsOfItsPeerAlone) {
  Gateway gateway(tapped_bus("driver: cannelloni, listen: $udp, connect: $peer"));
  CanClient client = join_bus(gateway);
  Wire far = udp_peer("127.0.0.1", gateway.port("peer"), gateway.port("udp"));
  client.send("123: AA BB");
  EXPECT_EQ(to_hex(far.read_some()), "02 00 00 00 01 00 00 01 23 02 AA BB");
  client.send("00000005: R2");
  EXPECT_EQ(to_hex(far.read_some()), "02 00 01 00 01 C0 00 00 05 02");

  udp_peer(new_loopback_address(), 0, gateway.port("udp")).send_hex("02 00 00 0001 00000666 00");
  far.send_hex("02 00 FE 0002 00000666 00 00000666 02 AA");
  far.send(Buffer(9001));
  far.send_hex("02 00 FF 0005" + every_kind_in_cannelloni);
  far.send_hex("02 00 00 0002 20000040 08 0000000000000000 00000666 81 00 FF");
  far.send_hex("02 00 02 0001 00000007 00");
  for (const std::string& text : every_kind) {
    EXPECT_EQ(client.next(), text);
  }
  EXPECT_EQ(client.next(), "007:");
  for (const char* kind : {"malformed", "too_long", "error_frame", "fd_frame"}) {
    EXPECT_EQ(bad_inputs(gateway, kind), 1) << kind;
  }
  EXPECT_EQ(gateway.metric("fieldmux_can_remote_stranger_packets_total"), 1);
  EXPECT_EQ(gateway.metric("fieldmux_can_remote_sequence_breaks_total"), 1);
}

TEST(CanRemote, CannelloniWaitsForItsPortAndThenCarriesADeviceNetScan) {
  const Port one;
  const Port other;
  const auto bus = [](const Port& local, const Port& peer) {
    return fmt::format(R"({{driver: cannelloni, listen: "127.0.0.1:{}", connect: "localhost:{}"}})",
                       local.number(), peer.number());
  };
  Wire squatter = udp_peer("127.0.0.1", one.number(), other.number());
  Gateway far(looped_slave(bus(one, other)));
  ASSERT_EVENTUALLY(far.has_logged(fmt::format("{}: Address already in use", one.number())));
  EXPECT_EQ(far.metric("fieldmux_can_up"), 0);
  squatter = Wire(-1);
  expect_scan_through(bus(other, one));
}

class CanScan : public testing::TestWithParam<std::string> {};

TEST_P(CanScan, ADeviceNetMasterReachesASlaveOfAnotherProcess) {
  const std::string& dialect = GetParam();
  Gateway far(
      looped_slave("{driver: virtual, bitrate: 500k}",
                   "tap: {type: can_server, bus: dnet, listen: $can, dialect: " + dialect + "}"));
  expect_scan_through(fmt::format(R"({{driver: {}, connect: "localhost:{}", bitrate: 500k, {}}})",
                                  dialect, far.port("can"),
                                  dialect == "socketcand" ? "interface: dnet" : ""));
}

INSTANTIATE_TEST_SUITE_P(CanRemote, CanScan, testing::Values("i7540d", "socketcand", "slcan"));

}  // namespace
}  // namespace fieldmux::test::can_remote_test
