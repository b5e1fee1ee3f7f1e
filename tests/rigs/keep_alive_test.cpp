// A client that vanishes without a word, in a network namespace of the test's own.
#include <fmt/format.h>
#include <sched.h>
#include <sys/wait.h>
#include <unistd.h>

#include <fstream>

#include "tests/rig/gateway.hpp"
#include "tests/rig/terminal.hpp"

namespace fieldmux::test {
namespace {

constexpr int no_namespace = 77;

bool enter_private_network() {
  const uid_t user = ::geteuid();
  if (::unshare(CLONE_NEWUSER | CLONE_NEWNET) != 0) {
    return false;
  }
  std::ofstream("/proc/self/uid_map") << fmt::format("0 {} 1", user);
  return run({"ip", "link", "set", "lo", "up"}).code == 0;
}

void lose_a_client() {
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

/// Only a child enters the namespace, because there is no way back.
int run_in_child() noexcept {
  if (!enter_private_network()) {
    return no_namespace;
  }
  lose_a_client();
  std::fflush(nullptr);
  return testing::Test::HasFailure() ? 1 : 0;
}

TEST(KeepAlive, FreesTheSlotOfAHalfOpenConnection) {
  std::fflush(nullptr);
  const pid_t child = ::fork();
  if (child == 0) {
    ::_exit(run_in_child());
  }
  int status = -1;
  ASSERT_EQ(::waitpid(child, &status, 0), child);
  if (WIFEXITED(status) && WEXITSTATUS(status) == no_namespace) {
    GTEST_SKIP() << "it needs iproute2, and leave to make user and network namespaces";
  }
  EXPECT_EQ(status, 0);
}

}  // namespace
}  // namespace fieldmux::test
