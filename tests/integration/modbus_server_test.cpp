// The Modbus TCP server on image units, and the listener that every TCP endpoint shares.
#include <fmt/core.h>
#include <gmock/gmock.h>
#include <modbus/modbus.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include <numeric>

#include "tests/rig/no_descriptors.hpp"

namespace fieldmux::test::modbus_server_test {
namespace {

using testing::HasSubstr;
using testing::StartsWith;

/// The first four output bytes come back as inputs.
std::string server(std::string_view keys = "", std::string_view units = "1: {image: plant}") {
  return fmt::format(R"(
client_loops: 2
images: {{plant: {{input_bytes: 512, output_bytes: 512}}}}
endpoints:
  echo: {{type: simulator, image: plant, loopback: [{{from: 0, to: 0, bytes: 4}}]}}
  scada: {{type: modbus_server, listen: $modbus, units: {{{}}}, {}}})",
                     units, keys);
}

TEST(ModbusServer, RegistersAndCoilsAreViewsOfTheSameBytes) {
  Gateway gateway(server());
  ModbusClient client = gateway.modbus();
  EXPECT_EQ(client.ask("10 0000 0002 04 1234 5678"), "10 00 00 00 02");
  EXPECT_EQ(client.ask("01 0004 0008"), "01 01 41");
  EXPECT_EQ(client.ask("05 0000 FF00"), "05 00 00 FF 00");
  EXPECT_EQ(client.ask("0F 0016 0004 01 0A"), "0F 00 16 00 04");
  EXPECT_EQ(client.ask("03 0000 0002"), "03 04 13 34 96 7A");
  ASSERT_BECOMES(client.ask("04 0000 0002"), "04 04 13 34 96 7A");
  EXPECT_EQ(client.ask("02 0008 0003"), "02 01 04");
  EXPECT_EQ(client.ask("06 0005 0012"), "06 00 05 00 12");
  EXPECT_EQ(client.ask("16 0005 00F2 0025"), "16 00 05 00 F2 00 25");
  EXPECT_EQ(client.ask("17 0005 0002 0006 0001 02 ABCD"), "17 04 00 17 AB CD");
}

TEST(ModbusServer, ARefusedRequestGetsTheStandardsExceptionAndChangesNothing) {
  Gateway gateway(server());
  ModbusClient client = gateway.modbus();
  EXPECT_EQ(client.ask("41 00"), "C1 01");
  EXPECT_EQ(client.ask("04 00FF 0002"), "84 02");
  EXPECT_EQ(client.ask("01 1000 0001"), "81 02");
  EXPECT_EQ(client.ask("03 0000 007E"), "83 03");
  EXPECT_EQ(client.ask("10 00FF 0002 04 FFFF FFFF"), "90 02");
  EXPECT_EQ(client.ask("17 0100 0001 00FF 0001 02 FFFF"), "97 02");
  EXPECT_EQ(client.ask("03 00FF 0001"), "03 02 00 00");
  ASSERT_BECOMES(gateway.metric("fieldmux_requests_total", {"endpoint=scada"}), 7);
  EXPECT_EQ(gateway.metric("fieldmux_exceptions_total", {"code=2"}), 4);
  ASSERT_BECOMES(gateway.metric("fieldmux_request_duration_seconds_count"), 7);
}

TEST(ModbusServer, AReadOnlyUnitRefusesEveryWrite) {
  Gateway gateway(server("", "1: {image: plant, read_only: true}"));
  ModbusClient client = gateway.modbus();
  for (const char* write :
       {"05 0000 FF00", "06 0000 0001", "0F 0000 0001 01 01", "10 0000 0001 02 0001",
        "16 0000 0000 0001", "17 0000 0001 0000 0001 02 0001"}) {
    EXPECT_EQ(client.ask(write), fmt::format("{:02X} 01", hex(write)[0] | 0x80));
  }
  EXPECT_EQ(client.ask("03 0000 0001"), "03 02 00 00");
  EXPECT_THAT(client.ask("2B 0E 01 00"), StartsWith("2B 0E 01"));
}

TEST(ModbusServer, Units0And255ReachTheOnlyImageUnit) {
  Gateway gateway(server());
  ModbusClient client = gateway.modbus();
  EXPECT_EQ(client.ask("06 0000 0007", 0), "06 00 00 00 07");
  EXPECT_EQ(client.ask("03 0000 0001", 255), "03 02 00 07");
  EXPECT_EQ(client.ask("03 0000 0001", 2), "83 0A");
}

TEST(ModbusServer, Units0And255AreMappedLikeAnyOtherWhenThereAreSeveral) {
  Gateway gateway(server("", "1: {image: plant}, 255: {image: plant, read_only: true}"));
  ModbusClient client = gateway.modbus();
  EXPECT_EQ(client.ask("06 0000 0007", 255), "86 01");
  EXPECT_EQ(client.ask("03 0000 0001", 0), "83 0A");
}

TEST(ModbusServer, PipelinedRequestsTakeEffectInOrderAndAreAnsweredInOneWrite) {
  Gateway gateway(server());
  Wire wire = Wire::connect(gateway.port("modbus"));
  Buffer requests;
  Buffer replies;
  for (std::uint16_t number = 0; number < 20; number += 2) {
    const Buffer write = mbap(number, 1, hex(fmt::format("06 0009 {:04X}", number)));
    Writer(requests).bytes(write).bytes(mbap(number + 1, 1, hex("03 0009 0001")));
    Writer(replies).bytes(write).bytes(
        mbap(number + 1, 1, hex(fmt::format("03 02 {:04X}", number))));
  }
  wire.send(requests);
  EXPECT_EQ(to_hex(wire.read_some()), to_hex(replies));
}

TEST(ModbusServer, ARequestCutAtAnyByteIsServed) {
  Gateway gateway(server());
  ModbusClient client = gateway.modbus();
  const Buffer request = mbap(2, 1, hex("10 0000 0001 02 ABCD"));
  for (std::size_t cut = 1; cut < request.size(); ++cut) {
    // The reply to the whole request in front shows that the first part has been read.
    Buffer first = mbap(1, 1, hex("04 0010 0001"));
    Writer(first).bytes(Bytes(request).first(cut));
    client.wire().send(first);
    ASSERT_EQ(client.receive(1), "04 02 00 00");
    client.wire().send(Bytes(request).subspan(cut));
    ASSERT_EQ(client.receive(2), "10 00 00 00 01") << "cut at " << cut;
  }
}

TEST(ModbusServer, AClientThatStopsSendingStillGetsItsReply) {
  Gateway gateway(server());
  ModbusClient client = gateway.modbus();
  const std::uint16_t transaction = client.send("03 0000 0001");
  ::shutdown(client.wire().descriptor(), SHUT_WR);
  EXPECT_EQ(client.receive(transaction), "03 02 00 00");
  EXPECT_TRUE(client.wire().closes());
}

TEST(ModbusServer, ABrokenHeaderClosesThatConnectionAlone) {
  Gateway gateway(server("request_timeout: 200ms"));
  ModbusClient bystander = gateway.modbus();
  for (const char* start :
       {"0001 0000 0000", "0001 0000 0001 01", "0001 0000 00FF 01 03", "0001 0000 FFFF 01 03",
        "0001 0005 0006 01", "0001 00", "0001 0000 0006 01 03"}) {
    Wire wire = Wire::connect(gateway.port("modbus"));
    wire.send_hex(start);
    EXPECT_TRUE(wire.closes()) << start;
    EXPECT_EQ(bystander.ask("03 0000 0001"), "03 02 00 00");
  }
  EXPECT_EQ(gateway.metric("fieldmux_disconnects_total", {"reason=malformed"}), 5);
  EXPECT_EQ(gateway.metric("fieldmux_disconnects_total", {"reason=request_timeout"}), 2);
}

TEST(ModbusServer, AClientThatDoesNotReadIsHeldBackAndLosesNothing) {
  Gateway gateway(server());
  ModbusClient greedy = gateway.modbus();
  const int small_buffer = 4096;
  ::setsockopt(greedy.wire().descriptor(), SOL_SOCKET, SO_SNDBUF, &small_buffer, sizeof(int));
  // The replies, 26 MB in all, are more than the kernel and the gateway will hold.
  constexpr std::size_t total = 100'000;
  Buffer requests;
  for (std::size_t number = 0; number < total; ++number) {
    Writer(requests).bytes(mbap(static_cast<std::uint16_t>(number), 1, hex("04 0010 007D")));
  }
  const std::jthread sender([&] { greedy.wire().send(requests); });
  double served = 0;
  ASSERT_TRUE(eventually([&] {
    const double before = std::exchange(served, gateway.metric("fieldmux_requests_total"));
    return served > 0 && served == before;
  }));
  EXPECT_LT(served, total);
  EXPECT_EQ(gateway.modbus().ask("03 0000 0001"), "03 02 00 00");
  for (std::size_t number = 0; number < total; ++number) {
    ASSERT_EQ(Reader(greedy.wire().read(259)).u16be(), number % 0x10000);
  }
}

TEST(ModbusServer, ClientsOnDifferentLoopsSeeEachOthersWritesAndKeepTheirOwnBits) {
  Gateway gateway(server());
  std::array clients{gateway.modbus(), gateway.modbus()};
  for (int round = 1; round <= 300; ++round) {
    const char* state = round % 2 == 1 ? "FF00" : "0000";
    const std::uint16_t first = clients[0].send(fmt::format("05 0040 {}", state));
    const std::uint16_t second = clients[1].send(fmt::format("05 0041 {}", state));
    ASSERT_THAT(clients[0].receive(first), StartsWith("05"));
    ASSERT_THAT(clients[1].receive(second), StartsWith("05"));
    ASSERT_EQ(clients[round % 2].ask("01 0040 0002"), round % 2 == 1 ? "01 01 03" : "01 01 00");
  }
}

TEST(ModbusServer, WorksWithLibmodbus) {
  Gateway gateway(server());
  const std::unique_ptr<modbus_t, void (*)(modbus_t*)> client(
      modbus_new_tcp("127.0.0.1", gateway.port("modbus")), modbus_free);
  modbus_set_response_timeout(client.get(), 30, 0);
  ASSERT_EQ(modbus_connect(client.get()), 0);
  std::array<std::uint16_t, 125> written{};
  std::iota(written.begin(), written.end(), 0x0100);
  std::array<std::uint16_t, 125> read{};
  EXPECT_EQ(modbus_write_registers(client.get(), 0, 123, written.data()), 123);
  EXPECT_EQ(
      modbus_write_and_read_registers(client.get(), 123, 2, &written[123], 0, 125, read.data()),
      125);
  EXPECT_EQ(read, written);
  std::array<std::uint8_t, 2000> bits{};
  EXPECT_EQ(modbus_read_bits(client.get(), 0, 2000, bits.data()), 2000);
  EXPECT_THAT(Bytes(bits).first(2), testing::ElementsAre(1, 0));
  EXPECT_EQ(modbus_read_input_registers(client.get(), 256, 1, read.data()), -1);
  EXPECT_EQ(errno, EMBXILADD);
  modbus_close(client.get());
}

TEST(ModbusServer, WorksWithPymodbus) {
  Gateway gateway(server());
  EXPECT_EQ(run(python_peer("pymodbus_client.py", {std::to_string(gateway.port("modbus"))})).output,
            "registers [4660, 22136, 23]\ncoils [True, False, True, True]\nboth [4660, 7]\n"
            "inputs [0, 0] [False]\nvendor fieldmux\nexception 2\n");
}

TEST(Listener, LetsInOnlyWhomItAllows) {
  Gateway gateway(server("allow: [127.0.0.0/31]"));
  EXPECT_TRUE(Wire::connect(gateway.port("modbus"), "127.0.0.2").closes());
  EXPECT_EQ(gateway.modbus().ask("03 0000 0001"), "03 02 00 00");
  EXPECT_EQ(gateway.metric("fieldmux_connections_refused_total", {"reason=not_allowed"}), 1);
}

TEST(Listener, ClosesAndCountsOneOverTheLimit) {
  Gateway gateway(server("max_connections: 2"));
  ModbusClient first = gateway.modbus();
  std::optional second = gateway.modbus();
  EXPECT_TRUE(Wire::connect(gateway.port("modbus")).closes());
  EXPECT_EQ(gateway.metric("fieldmux_connections_refused_total", {"reason=limit"}), 1);
  EXPECT_EQ(first.ask("03 0000 0001"), "03 02 00 00");
  second.reset();
  ASSERT_BECOMES(gateway.metric("fieldmux_connections", {"endpoint=scada"}), 1);
  EXPECT_EQ(gateway.modbus().ask("03 0000 0001"), "03 02 00 00");
}

TEST(Listener, ClosesAnIdleClientButNotABusyOne) {
  Gateway gateway(server("idle_timeout: 2s"));
  ModbusClient busy = gateway.modbus();
  ModbusClient idle = gateway.modbus();
  ASSERT_EVENTUALLY(busy.ask("03 0000 0001") == "03 02 00 00" &&
                    gateway.metric("fieldmux_disconnects_total", {"reason=idle"}) == 1);
  EXPECT_TRUE(idle.wire().closes());
  EXPECT_EQ(busy.ask("03 0000 0001"), "03 02 00 00");
}

TEST(Listener, LeaksNoDescriptorOrSeriesOver5000Reconnects) {
  Gateway gateway(server());
  const auto series = [&] {
    return std::ranges::count(http_get(gateway.port("http"), "/metrics").body, '\n');
  };
  ASSERT_EQ(gateway.modbus().ask("03 0000 0001"), "03 02 00 00");
  const auto series_before = series();
  ASSERT_BECOMES(gateway.metric("fieldmux_connections", {"endpoint=scada"}), 0);
  const std::size_t baseline = gateway.process().open_descriptors();
  for (int count = 0; count < 5000; ++count) {
    ASSERT_EQ(gateway.modbus().ask("03 0000 0001"), "03 02 00 00");
  }
  ASSERT_EVENTUALLY(gateway.process().open_descriptors() <= baseline);
  EXPECT_EQ(series(), series_before);
}

TEST(Listener, RaisesTheDescriptorLimitToSuit) {
  Gateway gateway(server(), {"prlimit", "--nofile=64:1024"});
  std::vector<ModbusClient> clients;
  for (int count = 0; count < 200; ++count) {
    ASSERT_EQ(clients.emplace_back(gateway.modbus()).ask("03 0000 0001"), "03 02 00 00");
  }
}

TEST(Listener, RefusesClientsBeforeTheyTakeTheLastDescriptors) {
  Gateway gateway(server(), {"prlimit", "--nofile=80:80"});
  std::vector<ModbusClient> clients;
  clients.reserve(100);
  while (clients.size() < 100) {
    clients.push_back(gateway.modbus());
  }
  EXPECT_TRUE(clients.back().wire().closes());
  EXPECT_EQ(clients.front().ask("03 0000 0001"), "03 02 00 00");
  EXPECT_GT(gateway.metric("fieldmux_connections_refused_total", {"reason=descriptors"}), 20);
}

TEST(Listener, WaitsWhenThereIsNoDescriptorAtAll) {
  Gateway gateway(server());
  ModbusClient early = gateway.modbus();
  ASSERT_EQ(early.ask("03 0000 0001"), "03 02 00 00");
  std::optional<NoDescriptors> shortage(gateway);
  const TimePoint began = Clock::now();
  ModbusClient late = gateway.modbus();
  ASSERT_EVENTUALLY(gateway.has_logged("cannot accept a client: Too many open files"));
  EXPECT_EQ(early.ask("03 0000 0001"), "03 02 00 00");
  shortage.reset();
  EXPECT_EQ(late.ask("03 0000 0001"), "03 02 00 00");
  EXPECT_LE(gateway.metric("fieldmux_accept_failures_total", {"endpoint=scada"}),
            1 + (Clock::now() - began) / 100ms)
      << "it must not spin";
}

TEST(Log, AFaultyPeerCannotFloodIt) {
  Gateway gateway(server());
  const TimePoint began = Clock::now();
  for (int count = 0; count < 300; ++count) {
    Wire wire = Wire::connect(gateway.port("modbus"));
    wire.send_text("GET / HTTP/1.1\r\n");
    ASSERT_TRUE(wire.closes());
  }
  gateway.stop();
  EXPECT_THAT(gateway.log(), HasSubstr("does not speak Modbus TCP"));
  EXPECT_LT(std::ranges::count(gateway.log(), '\n'), 30 + (Clock::now() - began) / 5s);
}

TEST(ModbusServerEnd, NoticesAnEndThatArrivesTogetherWithARequest) {
  Gateway gateway(R"(
images: {plant: {input_bytes: 2}}
endpoints: {scada: {type: modbus_server, listen: $modbus, request_timeout: 60s, units: {1: {image: plant}}}})");
  for (const int resets : {0, 1}) {
    for (const char* request : {"0001 0000 0006 01 04 0000 0001", "0001 00"}) {
      std::optional<ModbusClient> client = gateway.modbus();
      ASSERT_EQ(client->ask("04 0000 0001"), "04 02 00 00");
      const linger at_once{resets, 0};
      ::setsockopt(client->wire().descriptor(), SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
      ::kill(gateway.process().id(), SIGSTOP);
      ::waitpid(gateway.process().id(), nullptr, WUNTRACED);
      client->wire().send_hex(request);
      // A half close, since a reply to a closed socket would draw a reset and so a second edge.
      resets != 0 ? client.reset() : void(::shutdown(client->wire().descriptor(), SHUT_WR));
      ::kill(gateway.process().id(), SIGCONT);
      ASSERT_BECOMES(gateway.metric("fieldmux_connections", {"endpoint=scada"}), 0);
    }
  }
}

}  // namespace
}  // namespace fieldmux::test::modbus_server_test
