// The `serial_server`, raw and with RFC 2217.
#include <fmt/format.h>
#include <gmock/gmock.h>

#include <numeric>

#include "tests/rig/gateway.hpp"
#include "tests/rig/terminal.hpp"

namespace fieldmux::test::serial_server_test {
namespace {

Buffer counting_bytes(std::size_t count) {
  Buffer data(count);
  std::iota(data.begin(), data.end(), std::uint8_t{0});
  return data;
}

struct Served {
  explicit Served(std::string_view server_keys = "", std::string_view port_keys = "")
      : gateway(fmt::format(R"(
serial_ports: {{line: {{device: {}, baud: 9600, {}}}}}
endpoints: {{com: {{type: serial_server, serial: line, listen: $com, {}}}}})",
                            terminal.path(), port_keys, server_keys)) {
    EXPECT_TRUE(eventually([&] { return gateway.metric("fieldmux_port_up") == 1; }));
  }

  /// Returns once the port knows the client.
  Wire join() {
    Wire client = Wire::connect(gateway.port("com"));
    client.send_text("?");
    EXPECT_EQ(line().read_text(1), "?");
    return client;
  }
  Wire& line() { return terminal.wire(); }

  Terminal terminal;
  Gateway gateway;
};

TEST(SerialServer, EveryClientHearsTheLineAndAllByteValuesPassBothWays) {
  Served port;
  std::array clients{port.join(), port.join(), port.join()};
  const Buffer all = counting_bytes(256);
  for (const Wire& client : clients) {
    client.send(all);
    EXPECT_EQ(port.line().read(256), all);
  }
  port.line().send(Buffer(all.rbegin(), all.rend()));
  for (Wire& client : clients) {
    EXPECT_EQ(client.read(256), Buffer(all.rbegin(), all.rend()));
  }
  EXPECT_EQ(port.gateway.metric("fieldmux_connections", {"endpoint=com"}), 3);
  EXPECT_EQ(port.gateway.metric("fieldmux_port_bytes_total", {"direction=out"}), 3 + 3 * 256);
}

TEST(SerialServer, AClientThatOutrunsTheLineAndLeavesLosesNothing) {
  Served port;
  const Buffer data = counting_bytes(600'000);
  const std::jthread sender([&, client = port.join()]() mutable {
    client.send(data);
    client = Wire(-1);
  });
  ASSERT_EVENTUALLY(port.gateway.metric("fieldmux_port_bytes_total", {"direction=out"}) > 4000);
  EXPECT_TRUE(port.line().read(data.size()) == data);
  EXPECT_EQ(port.gateway.metric("fieldmux_port_dropped_bytes_total"), 0);
}

TEST(SerialServer, AStalledClientIsDroppedAndTheOthersLoseNothing) {
  Served port;
  Wire stalled = port.join();
  Wire reader = port.join();
  const Buffer block = counting_bytes(2048);
  // The kernel's own buffers take a few megabytes first.
  for (int burst = 0; port.gateway.metric("fieldmux_disconnects_total", {"reason=stalled"}) < 1;
       ++burst) {
    ASSERT_LT(burst, 128);
    for (int index = 0; index < 128; ++index) {
      port.line().send(block);
      ASSERT_TRUE(reader.read(block.size()) == block);
    }
  }
  EXPECT_TRUE(stalled.closes());
  port.line().send_text("more");
  EXPECT_EQ(reader.read_text(4), "more");
}

TEST(SerialServer, ClientsStayConnectedThroughAReplug) {
  Served port;
  Wire client = port.join();
  port.terminal.unplug();
  ASSERT_BECOMES(port.gateway.metric("fieldmux_port_up"), 0);
  client.send_text("lost");
  ASSERT_BECOMES(port.gateway.metric("fieldmux_port_dropped_bytes_total"), 4);
  port.terminal.plug();
  ASSERT_BECOMES(port.gateway.metric("fieldmux_port_up"), 1);
  client.send_text("ping");
  EXPECT_EQ(port.line().read_text(4), "ping");
  port.line().send_text("pong");
  EXPECT_EQ(client.read_text(4), "pong");
}

TEST(SerialServer, TheEchoOfAClientsBytesIsRemoved) {
  Served port("", "echo: true");
  Wire client = Wire::connect(port.gateway.port("com"));
  // Its echo is awaited for the two seconds that this takes at 9600 baud.
  const std::string question(2000, 'q');
  client.send_text(question);
  port.line().send_text(port.line().read_text(question.size()) + "answer");
  EXPECT_EQ(client.read_text(6), "answer");
}

TEST(SerialServer, AnEchoThatIsTooFarBehindIsGivenUp) {
  Served port("", "echo: true");
  Wire client = Wire::connect(port.gateway.port("com"));
  for (const std::string& text : {std::string(65'537, 'x'), std::string(2000, 'q')}) {
    client.send_text(text);
    ASSERT_EQ(port.line().read(text.size()).size(), text.size());
  }
  port.line().send_text(std::string(2000, 'q') + "answer");
  EXPECT_EQ(client.read_text(6), "answer");
}

TEST(SerialServer, AReadOnlyClientChangesNothing) {
  Served port("protocol: rfc2217, read_only: true");
  Wire client = Wire::connect(port.gateway.port("com"));
  client.send_hex("41 42 FF FA 2C 01 00004B00 FF F0");
  EXPECT_EQ(client.read_hex(16), "FF FB 00 FF FD 00 FF FA 2C 65 00 00 25 80 FF F0");
  EXPECT_EQ(port.gateway.metric("fieldmux_port_dropped_bytes_total"), 2);
  EXPECT_EQ(port.gateway.metric("fieldmux_port_bad_commands_total"), 1);
  EXPECT_EQ(port.gateway.metric("fieldmux_port_bytes_total", {"direction=out"}), 0);
  port.line().send_text("news");
  EXPECT_EQ(client.read_text(4), "news");
}

TEST(SerialServer, PyserialSetsThePortOverRfc2217UntilTheLastClientLeaves) {
  Served port("protocol: rfc2217");
  std::optional<Wire> watcher = port.join();
  Process pyserial(python_peer("pyserial_client.py",
                               {fmt::format("rfc2217://127.0.0.1:{}", port.gateway.port("com"))}));
  const Buffer all = counting_bytes(256);
  ASSERT_EQ(port.line().read(256), all) << pyserial.output();
  EXPECT_EQ(port.terminal.settings(), "57600 odd two-stop-bits exclusive");
  port.line().send(all);
  EXPECT_EQ(pyserial.wait(), 0);
  EXPECT_EQ(pyserial.output(), "came back unchanged: True\n");
  EXPECT_EQ(watcher->read_hex(6 + 257), "FF FB 00 FF FD 00 " + to_hex(all) + " FF");
  ASSERT_BECOMES(port.gateway.metric("fieldmux_connections", {"endpoint=com"}), 1);
  EXPECT_EQ(port.terminal.settings(), "57600 odd two-stop-bits exclusive");
  watcher.reset();
  ASSERT_BECOMES(port.terminal.settings(), "9600 exclusive");
  EXPECT_EQ(port.gateway.metric("fieldmux_port_bad_commands_total"), 0);
}

TEST(SerialServer, PyserialUsesARawPort) {
  Served port;
  Process pyserial(python_peer("pyserial_client.py",
                               {fmt::format("socket://127.0.0.1:{}", port.gateway.port("com"))}));
  port.line().send(port.line().read(256));
  EXPECT_EQ(pyserial.wait(), 0);
  EXPECT_EQ(pyserial.output(), "came back unchanged: True\n");
}

}  // namespace
}  // namespace fieldmux::test::serial_server_test
