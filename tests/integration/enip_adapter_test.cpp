// An `enip_adapter` from outside, as a scripted PLC and explicit clients see it.
#include <fmt/core.h>
#include <gmock/gmock.h>
#include <sys/resource.h>

#include <list>

#include "tests/rig/enip_plc.hpp"
#include "tests/rig/gateway.hpp"

namespace fieldmux::test::enip_adapter_test {
namespace {

using testing::HasSubstr;
using testing::StartsWith;

const IoRequest owner{.output_bytes = 2, .input_bytes = 4};
const IoRequest input_only{.output = 198, .input_bytes = 4};
constexpr std::string_view read_vendor = "0E 03 20 01 24 01 30 01";
constexpr std::string_view read_status = "0E 03 20 01 24 01 30 05";
constexpr std::string_view write_outputs = "10 03 20 04 24 66 30 03 AA BB";

class EnipAdapter : public testing::Test {
 protected:
  /// The inputs are the PLC's two bytes of outputs, and then holding register 1.
  void start(std::string_view keys = "", std::string_view image_keys = "") {
    gateway.emplace(fmt::format(R"(
images: {{line: {{when_idle: zero, {}}}}}
endpoints:
  scada: {{type: modbus_server, listen: $modbus, units: {{1: {{image: line}}}}}}
  sim: {{type: simulator, image: line, loopback: [{{from: 0, to: 0, bytes: 4}}]}}
  plc: {{type: enip_adapter, address: {}, image: line, output: {{bytes: 2}}, {}}})",
                                image_keys, address, keys));
  }
  std::string outputs() { return gateway->modbus().ask("03 0000 0001").substr(6); }
  double connections() { return gateway->metric("fieldmux_enip_connections", {"kind=io"}); }

  const std::string address = new_loopback_address();
  std::optional<Gateway> gateway;
};

TEST_F(EnipAdapter, ExchangesDataAndGoesIdleWithItsOwner) {
  start();
  EnipPlc plc(address);
  EXPECT_EQ(plc.ask(read_status), "8E 00 00 00 30 00");
  ASSERT_EQ(plc.open(owner), "open");
  plc.set_outputs("12 34");
  ASSERT_BECOMES(plc.inputs(), "12 34 00 00");
  ASSERT_BECOMES(plc.ask(read_status), "8E 00 00 00 61 00");
  EXPECT_EQ(plc.state().received_dscp, 47);
  plc.set_idle();
  ASSERT_BECOMES(outputs(), "00 00");
  plc.set_outputs("56 78");
  ASSERT_BECOMES(outputs(), "56 78");
  EXPECT_EQ(connections(), 1);
  EXPECT_GT(gateway->metric("fieldmux_enip_jitter_seconds_count"), 0);
  EXPECT_EQ(plc.close(), "closed");
  EXPECT_EQ(outputs(), "00 00") << "the outputs are idle before the reply";
  ASSERT_BECOMES(connections(), 0);
}

TEST_F(EnipAdapter, RefusesEveryOtherWriterWhileAPlcOwnsTheOutputs) {
  start();
  EnipPlc plc(address);
  EnipPlc other(address);
  ASSERT_EQ(plc.open(owner), "open");
  EXPECT_EQ(other.open(owner), "01 0106");
  EXPECT_EQ(other.ask(write_outputs), "90 00 0C 00");
  EXPECT_THAT(gateway->modbus().ask("06 0000 0001"), StartsWith("86"));
  EXPECT_EQ(gateway->modbus().ask("06 0001 0007"), "06 00 01 00 07") << "it does not own these";
  EXPECT_EQ(gateway->metric("fieldmux_enip_refusals_total", {"status=0x0106"}), 1);
  ASSERT_EQ(plc.close(), "closed");
  EXPECT_EQ(other.ask(write_outputs), "90 00 00 00");
  EXPECT_EQ(outputs(), "AA BB");
  EXPECT_EQ(other.open(owner), "open");
}

TEST_F(EnipAdapter, MakesTheOutputsOfASilentOwnerIdleAndTakesItBack) {
  start();
  EnipPlc plc(address);
  ASSERT_EQ(plc.open({.output_bytes = 2, .input_bytes = 4, .multiplier = 5}), "open");
  plc.set_outputs("12 34");
  ASSERT_BECOMES(outputs(), "12 34");
  plc.fall_silent();
  ASSERT_BECOMES(outputs(), "00 00");
  ASSERT_BECOMES(connections(), 0);
  EXPECT_EQ(gateway->metric("fieldmux_enip_timeouts_total"), 1);
  EXPECT_EQ(gateway->metric("fieldmux_controller_timeouts_total"), 1);
  ASSERT_EQ(plc.open(owner), "open");
  plc.set_outputs("56 78");
  ASSERT_BECOMES(outputs(), "56 78");
}

TEST_F(EnipAdapter, TakesAnOwnerBackAfterEachOfAHundredTimeouts) {
  start();
  EnipPlc plc(address);
  const Wire socket = bound_socket(SOCK_DGRAM, plc.address(), 0);
  for (int round = 1; round <= 100; ++round) {
    ASSERT_BECOMES(plc.open({.output_bytes = 2, .input_bytes = 4, .rpi = 1ms, .multiplier = 0}),
                   "open");
    plc.fall_silent();
    // The short watchdog starts with the first packet that the connection hears.
    Buffer packet = hex("0200 0280 0800");
    Writer(packet).u32le(plc.state().send_id).bytes(hex("00100000 B100 0800 0100 00000000 0000"));
    ASSERT_EVENTUALLY((send_packet(socket, {address, 2222, packet}),
                       plc.ask(read_status) == "8E 00 00 00 30 00"));
  }
  EXPECT_EQ(gateway->metric("fieldmux_enip_timeouts_total"), 100);
}

TEST_F(EnipAdapter, KeepsAConnectionWhosePacketsWaitedWhileItWasStalled) {
  start();
  EnipPlc plc(address);
  ASSERT_EQ(plc.open({.output_bytes = 2, .input_bytes = 4, .multiplier = 5}), "open");
  plc.set_outputs("12 34");
  ASSERT_BECOMES(outputs(), "12 34");
  ::kill(gateway->process().id(), SIGSTOP);
  const std::uint32_t past_the_timeout = plc.state().sequence + 150;
  eventually([&] { return static_cast<int>(plc.state().sequence - past_the_timeout) >= 0; });
  ::kill(gateway->process().id(), SIGCONT);
  plc.set_outputs("56 78");
  ASSERT_BECOMES(outputs(), "56 78");
  EXPECT_EQ(gateway->metric("fieldmux_enip_timeouts_total"), 0);
}

TEST_F(EnipAdapter, CountsUnchangedOutputsAsASignOfLife) {
  start("", "controller_timeout: 500ms");
  EnipPlc plc(address);
  ASSERT_EQ(plc.open(owner), "open");
  plc.set_outputs("12 34");
  ASSERT_EVENTUALLY(plc.state().packets > 120);
  ASSERT_BECOMES(outputs(), "12 34");
}

TEST_F(EnipAdapter, SendsAChangeOfStateLongBeforeTheRpi) {
  start();
  EnipPlc plc(address);
  ASSERT_EQ(plc.open({.input_bytes = 4,
                      .rpi = 60s,
                      .change_of_state = true,
                      .path = "43 01 20 04 24 64 2C C6 2C 65"}),
            "open");
  gateway->modbus().ask("06 0001 0102");
  ASSERT_BECOMES(plc.inputs(), "00 00 01 02");
}

TEST_F(EnipAdapter, SharesOneMulticastStreamWithListenersUntilTheOwnerLeaves) {
  start();
  EnipPlc plc(address);
  EnipPlc listener(address);
  const IoRequest listen_only{.output = 199, .input_bytes = 4, .multicast = true};
  EXPECT_EQ(listener.open(listen_only), "01 0119");
  ASSERT_EQ(plc.open({.output_bytes = 2, .input_bytes = 4, .multicast = true}), "open");
  ASSERT_EQ(listener.open(listen_only), "open");
  EXPECT_EQ(listener.state().receive_id, plc.state().receive_id);
  plc.set_outputs("12 34");
  ASSERT_BECOMES(plc.inputs(), "12 34 00 00");
  ASSERT_BECOMES(listener.inputs(), "12 34 00 00");
  ASSERT_EQ(plc.close(), "closed");
  EXPECT_EQ(listener.close(), "01 0107");
}

TEST_F(EnipAdapter, SaysWhyItRefusesASizeOrAKey) {
  start("identity: {vendor: 803, product_code: 256, revision: 2.1}, min_rpi: 5ms");
  EnipPlc plc(address);
  EXPECT_EQ(plc.open({.output_bytes = 2, .input_bytes = 6}), "01 0128 0006 0008");
  ASSERT_EVENTUALLY(gateway->has_logged("assembly 101 is 4 bytes, the scanner asks for 6"));
  EXPECT_EQ(plc.open({.output_bytes = 2, .input_bytes = 4, .key = "2303 0C00 0200 0201"}),
            "01 0114");
  EXPECT_THAT(plc.open({.output_bytes = 2, .input_bytes = 4, .rpi = 2ms}), StartsWith("01 0112"));
  EXPECT_EQ(plc.open({.output_bytes = 2, .input_bytes = 4, .key = "2303 0C00 0001 8201"}), "open");
}

TEST_F(EnipAdapter, ServesOnlyReadersWhenReadOnly) {
  start("read_only: true");
  EnipPlc plc(address);
  EXPECT_EQ(plc.open(owner), "01 012A");
  EXPECT_EQ(plc.ask(write_outputs), "90 00 0F 00");
  EXPECT_EQ(gateway->metric("fieldmux_refused_total", {"endpoint=plc"}), 2);
  ASSERT_EQ(plc.open(input_only), "open");
  ASSERT_BECOMES(plc.inputs(), "00 00 00 00");
}

TEST_F(EnipAdapter, AnswersOnlyThoseInAllowOverTcpAndUdp) {
  const std::string friendly = new_loopback_address();
  start("allow: [" + friendly + "]");
  EXPECT_TRUE(connect_enip(address, new_loopback_address()).closes());
  EXPECT_EQ(EnipClient(address, friendly).ask(read_vendor), "8E 00 00 00 FF FF");
  const Wire stranger = bound_socket(SOCK_DGRAM, new_loopback_address(), 0);
  const Wire known = bound_socket(SOCK_DGRAM, friendly, 0);
  send_packet(stranger, {address, 44818, Encapsulated{0x63}.bytes()});
  send_packet(known, {address, 44818, Encapsulated{0x63}.bytes()});
  EXPECT_THAT(std::string(text_of(receive_packet(known).value().data)), HasSubstr("fieldmux"));
  EXPECT_FALSE(receive_packet(stranger, 0s));
  EXPECT_EQ(gateway->metric("fieldmux_refused_total", {"endpoint=plc"}), 1);
}

TEST_F(EnipAdapter, ServesSplitAndPipelinedRequestsAndClosesAnIdleSession) {
  start("idle_timeout: 2s");
  EnipClient client(address);
  const Buffer request =
      Encapsulated{0x6F, client.session(), pack_items({{0, {}}, {0xB2, hex(read_vendor)}})}.bytes();
  for (const std::uint8_t byte : request) {
    client.wire().send({&byte, 1});
  }
  Buffer many;
  for (int count = 0; count < 200; ++count) {
    Writer(many).bytes(request);
  }
  client.wire().send(many);
  for (int count = 0; count < 201; ++count) {
    ASSERT_EQ(to_hex(unpack_items(Encapsulated::read(client.wire()).payload)[0xB2]),
              "8E 00 00 00 FF FF");
  }
  EXPECT_TRUE(client.wire().closes());
  ASSERT_BECOMES(gateway->metric("fieldmux_disconnects_total", {"endpoint=plc", "reason=idle"}), 1);
}

TEST_F(EnipAdapter, AppliesAnInactivityTimeoutThatAClientSetsToOldAndNewSessions) {
  start("remote_config: true");
  EnipClient silent(address);
  EnipClient client(address);
  EXPECT_EQ(client.ask("10 03 20 F5 24 01 30 0D 110E"), "90 00 09 00");
  EXPECT_EQ(client.ask("10 03 20 F5 24 01 30 0D 100E"), "90 00 00 00");
  EXPECT_EQ(client.ask("0E 03 20 F5 24 01 30 0D"), "8E 00 00 00 10 0E");
  EXPECT_EQ(client.ask("10 03 20 F5 24 01 30 0D 0100"), "90 00 00 00");
  Wire later = connect_enip(address, "127.0.0.1");
  EXPECT_TRUE(silent.wire().closes());
  EXPECT_TRUE(later.closes());
}

TEST_F(EnipAdapter, EndsItsConnectionsAndSessionsOnAReset) {
  start("remote_config: true");
  EnipPlc plc(address);
  ASSERT_EQ(plc.open(owner), "open");
  plc.set_outputs("12 34");
  ASSERT_BECOMES(outputs(), "12 34");
  EnipClient silent(address);
  EXPECT_EQ(EnipClient(address).ask("05 02 20 01 24 01"), "85 00 00 00");
  EXPECT_TRUE(silent.wire().closes());
  ASSERT_BECOMES(connections(), 0);
  EXPECT_EQ(outputs(), "00 00");
}

TEST_F(EnipAdapter, RunsItsIoThroughMalformedPacketsAndTheLossOfItsSession) {
  start();
  EnipPlc plc(address);
  ASSERT_EQ(plc.open(owner), "open");
  plc.set_outputs("12 34");
  ASSERT_BECOMES(outputs(), "12 34");
  EXPECT_EQ(plc.ask("54 02 20 06 24 01 0A"), "D4 00 26 00");
  plc.wire().send(Buffer(24, 0xFF));
  EXPECT_TRUE(plc.wire().closes());
  const Wire socket = bound_socket(SOCK_DGRAM, new_loopback_address(), 0);
  Buffer foreign = hex("0200 0280 0800");
  Writer(foreign).u32le(plc.state().send_id).bytes(hex("00100000 B100 0800 0900 01000000 EEEE"));
  for (const Buffer& datagram : {foreign, Buffer(), Buffer(1400, 0xFF)}) {
    send_packet(socket, {address, 2222, datagram});
    send_packet(socket, {address, 44818, datagram});
  }
  ASSERT_EVENTUALLY(gateway->metric("fieldmux_enip_stray_packets_total") >= 3);
  EXPECT_EQ(outputs(), "12 34");
  plc.set_outputs("56 78");
  ASSERT_BECOMES(plc.inputs(), "56 78 00 00");
}

TEST_F(EnipAdapter, RunsAHundredAndTwentyEightConnections) {
  start("max_io_connections: 128");
  EnipPlc plc(address);
  const IoRequest slow{.output = 198, .input_bytes = 4, .rpi = 200ms};
  for (int link = 0; link < 128; ++link) {
    ASSERT_EQ(plc.open(slow, link), "open");
  }
  EXPECT_EQ(plc.open(slow, 128), "01 0113");
  gateway->modbus().ask("06 0001 0102");
  for (int link = 0; link < 128; ++link) {
    ASSERT_BECOMES(plc.inputs(link), "00 00 01 02");
  }
}

TEST_F(EnipAdapter, HoldsAThousandAndTwentyFourSessions) {
  rlimit limit{};
  ::getrlimit(RLIMIT_NOFILE, &limit);
  limit.rlim_cur = limit.rlim_max;
  ::setrlimit(RLIMIT_NOFILE, &limit);
  start();
  const std::string own = new_loopback_address();
  std::list<EnipClient> clients;
  while (clients.size() < 1024) {
    clients.emplace_back(address, own);
  }
  EXPECT_TRUE(connect_enip(address, own).closes());
  for (EnipClient& client : clients) {
    ASSERT_EQ(client.ask(read_vendor), "8E 00 00 00 FF FF");
  }
}

TEST_F(EnipAdapter, CarriesFourteenHundredBytesEachWay) {
  gateway.emplace(fmt::format(R"(
images: {{line: {{}}}}
endpoints:
  sim: {{type: simulator, image: line, loopback: [{{from: 0, to: 0, bytes: 1400}}]}}
  plc: {{type: enip_adapter, address: {}, image: line, instances: {{input: 1, output: 2}}}})",
                              address));
  EnipPlc plc(address);
  ASSERT_EQ(plc.open({.output = 2, .input = 1, .output_bytes = 1400, .input_bytes = 1400}), "open");
  Buffer data(1400, 0x5A);
  data.back() = 1;
  plc.set_outputs(to_hex(data));
  ASSERT_BECOMES(plc.inputs(), to_hex(data));
}

}  // namespace
}  // namespace fieldmux::test::enip_adapter_test
