// A client that vanishes without a word, in a network namespace of the test's own.
#include "tests/rig/gateway.hpp"
#include "tests/rig/terminal.hpp"
#include "tests/rigs/own_network.hpp"

namespace fieldmux::test::keep_alive_test {
namespace {

TEST(KeepAlive, FreesTheSlotOfAHalfOpenConnection) {
  if (run({"unshare", "-rn", "ip", "link"}).code != 0) {
    GTEST_SKIP() << "it needs network namespaces and iproute2; ./dev test --all installs that";
  }
  if (!enter_own_network()) {
    return;
  }
  ASSERT_EQ(run({"ip", "link", "set", "lo", "up"}).code, 0);
  Terminal terminal;
  Gateway gateway(fmt::format(R"(
serial_ports: {{line: {{device: {}}}}}
endpoints:
  com: {{type: serial_server, serial: line, listen: $com, max_connections: 1, keep_alive: 2s}})",
                              terminal.path()));
  const auto clients = [&] { return gateway.metric("fieldmux_connections", {"endpoint=com"}); };
  ASSERT_EQ(run({"ip", "address", "add", "192.0.2.1/32", "dev", "lo"}).code, 0);
  const Wire vanishing = Wire::connect(gateway.port("com"), "192.0.2.1");
  ASSERT_BECOMES(clients(), 1);
  // A client that is only quiet keeps its slot.
  std::this_thread::sleep_for(3s);
  EXPECT_TRUE(Wire::connect(gateway.port("com")).closes());
  ASSERT_EQ(run({"ip", "address", "del", "192.0.2.1/32", "dev", "lo"}).code, 0);
  const TimePoint vanished = Clock::now();
  ASSERT_BECOMES(clients(), 0);
  EXPECT_LT(Clock::now() - vanished, 10s);
  Wire::connect(gateway.port("com")).send_text("next");
  EXPECT_EQ(terminal.wire().read_text(4), "next");
}

}  // namespace
}  // namespace fieldmux::test::keep_alive_test
