// The socketcan driver from outside, on a real kernel. These tests run as root in the virtual
// machine of boot.sh, where can0 and can1 are two emulated SJA1000 cards on one wire.
#include <fmt/core.h>
#include <gmock/gmock.h>
#include <linux/can.h>
#include <linux/can/error.h>
#include <net/if.h>
#include <sys/socket.h>

#include <cstring>
#include <sstream>

#include "tests/rig/can.hpp"

namespace fieldmux::test {
namespace {

using testing::HasSubstr;

std::string tool(const std::string& line) {
  std::istringstream words(line);
  const Finished finished = run({std::istream_iterator<std::string>(words), {}});
  EXPECT_EQ(finished.code, 0) << line << ": " << finished.output;
  return finished.output;
}

/// Another program's raw socket on an interface.
class Node {
 public:
  explicit Node(const char* interface) : wire_(::socket(PF_CAN, SOCK_RAW, CAN_RAW)) {
    const int room = 4 << 20;
    ::setsockopt(wire_.descriptor(), SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof room);
    sockaddr_can address{.can_family = AF_CAN,
                         .can_ifindex = static_cast<int>(::if_nametoindex(interface))};
    EXPECT_EQ(::bind(wire_.descriptor(), reinterpret_cast<sockaddr*>(&address), sizeof address), 0);
  }

  /// `id` has the kernel's flags.
  void send(canid_t id, std::string_view data = "") const {
    const Buffer bytes = hex(data);
    can_frame raw{.can_id = id};
    raw.len = static_cast<std::uint8_t>(bytes.size());
    std::ranges::copy(bytes, raw.data);
    wire_.send({reinterpret_cast<const std::uint8_t*>(&raw), sizeof raw});
  }

  /// The identifier with its flags, the length, and the data.
  std::string next() {
    const Buffer bytes = wire_.read(sizeof(can_frame));
    can_frame raw{};
    if (bytes.size() != sizeof raw) {
      return "nothing";
    }
    std::memcpy(&raw, bytes.data(), sizeof raw);
    return fmt::format("{:X} [{}] {}", raw.can_id, raw.len, to_hex(Bytes(raw.data).first(raw.len)));
  }

 private:
  Wire wire_;
};

std::string bus_on(const std::string& keys) { return tapped_bus("driver: socketcan, " + keys); }

void expect_traffic(CanClient& client, const char* interface) {
  Node node(interface);
  client.send("321: 01");
  EXPECT_EQ(node.next(), "321 [1] 01");
  node.send(0x322, "02");
  EXPECT_EQ(client.next(), "322: 02");
}

class Vcan : public testing::Test {
 protected:
  Vcan() { plug_in(); }
  ~Vcan() override { tool("ip link delete vcan0"); }

  static void plug_in() { tool("ip link add vcan0 up type vcan"); }
};

TEST_F(Vcan, CarriesEveryKindOfFrameBothWaysWithNoEcho) {
  Gateway gateway(bus_on("interface: vcan0"));
  CanClient client = join_bus(gateway);
  Node node("vcan0");
  for (const char* text :
       {"005:", "00000005: AB", "7FF: R2", "1FFFFFFF: R8", "123: 01 02 03 04 05 06 07 08"}) {
    client.send(text);
  }
  EXPECT_EQ(node.next(), "5 [0] ");
  EXPECT_EQ(node.next(), "80000005 [1] AB");
  EXPECT_EQ(node.next(), "400007FF [2] 00 00");
  EXPECT_EQ(node.next(), "DFFFFFFF [8] 00 00 00 00 00 00 00 00");
  EXPECT_EQ(node.next(), "123 [8] 01 02 03 04 05 06 07 08");
  node.send(0x006);
  node.send(0x80000006, "CD");
  node.send(0x40000006, "FF FF FF");
  node.send(0xC0000006);
  node.send(0x7FF, "08 07 06 05 04 03 02 01");
  for (const char* text :
       {"006:", "00000006: CD", "006: R3", "00000006: R0", "7FF: 08 07 06 05 04 03 02 01"}) {
    EXPECT_EQ(client.next(), text);
  }
}

TEST_F(Vcan, ADeviceNetMasterScansASlaveOfAnotherProcess) {
  const Gateway far(looped_slave("{driver: socketcan, interface: vcan0}"));
  expect_scan_through("{driver: socketcan, interface: vcan0, bitrate: 125k}");
}

TEST_F(Vcan, AClientStaysThroughAMissingInterfaceALinkDownAndAReplug) {
  tool("ip link delete vcan0");
  Gateway gateway(bus_on("interface: vcan0"));
  CanClient client = gateway.can();
  ASSERT_EVENTUALLY(gateway.has_logged("down, and trying again: vcan0: No such device"));
  EXPECT_EQ(gateway.metric("fieldmux_can_up"), 0);
  EXPECT_THAT(ask(gateway, "99$P1141500000000FFFFFFFF00"), HasSubstr("ERROR"));
  plug_in();
  ASSERT_BECOMES(gateway.metric("fieldmux_can_up"), 1);
  expect_traffic(client, "vcan0");
  for (const auto& [fault, cure] :
       {std::pair("ip link set vcan0 down", "ip link set vcan0 up"),
        std::pair("ip link delete vcan0", "ip link add vcan0 up type vcan")}) {
    const double dropped = gateway.metric("fieldmux_can_dropped_frames_total");
    tool(fault);
    ASSERT_BECOMES(gateway.metric("fieldmux_can_up"), 0);
    client.send("666:");
    ASSERT_BECOMES(gateway.metric("fieldmux_can_dropped_frames_total"), dropped + 1);
    tool(cure);
    ASSERT_BECOMES(gateway.metric("fieldmux_can_up"), 1);
    expect_traffic(client, "vcan0");
  }
}

TEST_F(Vcan, ABurstPassesAShortSlowQueueInOrderWithoutSpinning) {
  Gateway gateway(bus_on("interface: vcan0"));
  CanClient client = join_bus(gateway);
  Node node("vcan0");
  // A queue of 10 frames fills the socket first, which gives EAGAIN. One of 3 gives ENOBUFS.
  for (const int frames : {10, 3}) {
    tool(fmt::format("tc qdisc replace dev vcan0 root tbf rate 32kbit burst 80 limit {}",
                     frames * sizeof(can_frame)));
    const double used = gateway.process().processor_seconds();
    const TimePoint start = Clock::now();
    for (int number = 0; number < 1000; ++number) {
      client.send(fmt::format("{:03X}:", 1000 - number));
    }
    for (int number = 0; number < 1000; ++number) {
      ASSERT_EQ(node.next(), fmt::format("{:X} [0] ", 1000 - number));
    }
    EXPECT_LT(gateway.process().processor_seconds() - used, seconds_of(Clock::now() - start) / 2);
  }
  EXPECT_THAT(tool("tc -s qdisc show dev vcan0"), testing::ContainsRegex("dropped [1-9]"));
  EXPECT_EQ(gateway.metric("fieldmux_can_dropped_frames_total"), 0);
}

TEST_F(Vcan, FramesThatWaitedTooLongAreCountedAndNeverSent) {
  Gateway gateway(bus_on("interface: vcan0, max_frame_age: 200ms"));
  CanClient client = join_bus(gateway);
  Node node("vcan0");
  tool("tc qdisc add dev vcan0 root pfifo limit 0");
  for (int count = 0; count < 300; ++count) {
    client.send("666:");
  }
  ASSERT_BECOMES(gateway.metric("fieldmux_can_dropped_frames_total", {"reason=too_old"}), 300);
  tool("tc qdisc delete dev vcan0 root");
  client.send("001:");
  EXPECT_EQ(node.next(), "1 [0] ");
}

TEST_F(Vcan, ErrorFramesShowInStatusAndMetricsAndNeverReachAClient) {
  Gateway gateway(bus_on("interface: vcan0, bitrate: 125k"));
  CanClient client = join_bus(gateway);
  const Node controller("vcan0");
  const auto errors = [&](const std::string& kind) {
    return gateway.metric("fieldmux_can_errors_total", {"kind=" + kind});
  };
  controller.send(CAN_ERR_FLAG | CAN_ERR_ACK, "00 00 00 00 00 00 00 00");
  controller.send(CAN_ERR_FLAG | CAN_ERR_PROT | CAN_ERR_BUSERROR, "00 00 04 00 00 00 00 00");
  controller.send(CAN_ERR_FLAG | CAN_ERR_CRTL, "00 01 00 00 00 00 00 00");
  controller.send(CAN_ERR_FLAG | CAN_ERR_CRTL | CAN_ERR_CNT, "00 20 00 00 00 00 88 05");
  ASSERT_BECOMES(gateway.metric("fieldmux_can_state", {"state=passive"}), 1);
  EXPECT_THAT(ask(gateway, "99S"), testing::StartsWith("!44E8805"));
  controller.send(CAN_ERR_FLAG | CAN_ERR_BUSOFF, "00 00 00 00 00 00 00 00");
  ASSERT_BECOMES(gateway.metric("fieldmux_can_state", {"state=bus_off"}), 1);
  EXPECT_EQ(gateway.metric("fieldmux_can_up"), 0);
  EXPECT_THAT(ask(gateway, "99S"), testing::StartsWith("!4CE"));
  controller.send(CAN_ERR_FLAG | CAN_ERR_RESTARTED, "00 00 00 00 00 00 00 00");
  ASSERT_BECOMES(gateway.metric("fieldmux_can_state", {"state=active"}), 1);
  EXPECT_THAT(ask(gateway, "99S"), testing::StartsWith("!40E0000"));
  for (const char* kind : {"no_acknowledgement", "protocol_error", "receive_overflow", "bus_off"}) {
    EXPECT_EQ(errors(kind), 1) << kind;
  }
  expect_traffic(client, "vcan0");
}

TEST_F(Vcan, FramesThatTheKernelHadNoRoomForAreCounted) {
  Gateway gateway(bus_on("interface: vcan0"));
  ASSERT_BECOMES(gateway.metric("fieldmux_can_up"), 1);
  const Node node("vcan0");
  ::kill(gateway.process().id(), SIGSTOP);
  for (int count = 0; count < 5000; ++count) {
    node.send(0x100);
  }
  ::kill(gateway.process().id(), SIGCONT);
  ASSERT_BECOMES(gateway.metric("fieldmux_can_frames_total") > 0, true);
  node.send(0x101);
  ASSERT_BECOMES(
      gateway.metric("fieldmux_can_frames_total") + gateway.metric("fieldmux_can_errors_total"),
      5001);
  EXPECT_GT(gateway.metric("fieldmux_can_errors_total", {"kind=receive_overflow"}), 0);
}

TEST(OtherInterface, IsRefusedByName) {
  const Gateway gateway(bus_on("interface: lo"));
  ASSERT_EVENTUALLY(gateway.has_logged("lo: not a CAN interface"));
}

class Card : public testing::Test {
 protected:
  Card() { tool("ip link set can1 up type can bitrate 125000"); }
  ~Card() override {
    tool("ip link set can0 down");
    tool("ip link set can1 down");
  }

  static std::string details() { return tool("ip -details link show can0"); }
};

TEST_F(Card, GetsItsBitrateFromTheFileAndThenFromTheControlPort) {
  Gateway gateway(bus_on("interface: can0, bitrate: 125k"));
  CanClient client = join_bus(gateway);
  EXPECT_THAT(details(), HasSubstr("bitrate 125000"));
  expect_traffic(client, "can1");
  EXPECT_THAT(ask(gateway, "99$P1141600000000FFFFFFFF00"), HasSubstr("OK"));
  EXPECT_THAT(details(), HasSubstr("bitrate 500000"));
  ASSERT_BECOMES(ask(gateway, "99S"), "!60C00000\r");
  expect_traffic(client, "can1");
  gateway.stop();
  tool("ip link set can0 down");
  tool("ip link set can0 type can bitrate 50000");
  gateway.start();
  ASSERT_BECOMES(gateway.metric("fieldmux_can_up"), 1);
  EXPECT_THAT(details(), HasSubstr("bitrate 500000"));
}

TEST_F(Card, IsRestartedFromTheControlPortButNotAfterAnOperatorTookItDown) {
  Gateway gateway(bus_on("interface: can0, bitrate: 125k"));
  CanClient client = join_bus(gateway);
  const Node witness("can0");
  // A restart that succeeds has no reply, so the status comes first.
  EXPECT_THAT(ask(gateway, "99CRA\r99S"), testing::StartsWith("!4"));
  EXPECT_THROW(witness.send(0x100), std::system_error) << "its link was down for a moment";
  expect_traffic(client, "can1");
  tool("ip link set can0 down");
  ASSERT_EVENTUALLY(gateway.has_logged("can0: the interface is down"));
  EXPECT_THAT(ask(gateway, "99CRA"), HasSubstr("ERROR"));
  EXPECT_THAT(details(), HasSubstr("state STOPPED"));
}

TEST_F(Card, IsNotUsedAtABitrateThatItsClockOnlyComesNear) {
  tool("ip link set can0 up type can bitrate 250000");
  Gateway gateway(bus_on("interface: can0, bitrate: 970k"));
  ASSERT_EVENTUALLY(gateway.has_logged("from 250000 to 970000: its clock gives only 1000000"));
  EXPECT_EQ(gateway.metric("fieldmux_can_up"), 0);
  EXPECT_THAT(details(), testing::AllOf(HasSubstr("bitrate 250000"), HasSubstr("ERROR-ACTIVE")));
}

TEST_F(Card, WithoutThePrivilegeIsUsedOnlyAsTheHostHasSetItUp) {
  tool("ip link set can0 up type can bitrate 250000");
  // In a user namespace of its own, a process has no say over the machine's interfaces.
  Gateway gateway(bus_on("interface: can0, bitrate: 125k"), {"unshare", "--user"});
  ASSERT_EVENTUALLY(gateway.has_logged("from 250000 to 125000: Operation not permitted"));
  EXPECT_EQ(gateway.metric("fieldmux_can_up"), 0);
  tool("ip link set can0 down");
  tool("ip link set can0 up type can bitrate 125000");
  CanClient client = join_bus(gateway);
  EXPECT_THAT(ask(gateway, "99$P1141600000000FFFFFFFF00"), HasSubstr("ERROR"));
  EXPECT_THAT(ask(gateway, "99CRA"), HasSubstr("ERROR"));
  EXPECT_THAT(details(), HasSubstr("bitrate 125000"));
  expect_traffic(client, "can1");
}

}  // namespace
}  // namespace fieldmux::test
