// EtherNet/IP between two network namespaces joined by a veth pair: broadcasts, multicast, and the
// host's own settings. The gateway is 192.0.2.1, and the scripted parties are 192.0.2.2 and up.
#include <fcntl.h>
#include <fmt/core.h>
#include <gmock/gmock.h>
#include <sched.h>
#include <unistd.h>

#include <deque>

#include "tests/rig/enip_device.hpp"
#include "tests/rig/enip_plc.hpp"
#include "tests/rig/gateway.hpp"
#include "tests/rigs/own_network.hpp"

namespace fieldmux::test::enip_network_test {
namespace {

using testing::HasSubstr;
using testing::StartsWith;

constexpr int devices = 24;

/// The test runs itself again in namespaces of its own, which needs no root. Its parameter is the
/// gateway's `address`.
class EnipNetwork : public testing::TestWithParam<std::string> {
 protected:
  /// True in the inner run, where the test's body is to go on.
  bool enter() {
    const bool is_inner = enter_own_network();
    if (is_inner) {
      lay_cable();
    }
    return is_inner;
  }

  void SetUp() override {
    if (run({"unshare", "-rn", "ip", "link", "add", "type", "veth"}).code != 0) {
      GTEST_SKIP() << "it needs network namespaces and iproute2; ./dev test --all installs that";
    }
  }

  /// Sockets stay in the namespace that they were made in.
  template <class Make>
  auto far_away(Make make) const {
    ::setns(far_.descriptor(), CLONE_NEWNET);
    const std::shared_ptr<void> back(nullptr,
                                     [this](void*) { ::setns(near_.descriptor(), CLONE_NEWNET); });
    return make();
  }

  static std::string plant(const std::string& endpoint) {
    return fmt::format(R"(
images: {{line: {{input_bytes: 64, output_bytes: 2}}}}
endpoints:
  scada: {{type: modbus_server, listen: $modbus, units: {{1: {{image: line}}}}}}
  enip: {{address: {}, image: line, {}}})",
                       GetParam(), endpoint);
  }

 private:
  static Wire this_namespace() { return Wire(::open("/proc/thread-self/ns/net", O_CLOEXEC)); }
  static void shell(const std::string& script) {
    const Finished done = run({"sh", "-ec", script});
    if (done.code != 0) {
      throw std::runtime_error(done.output);
    }
  }

  void lay_cable() {
    near_ = this_namespace();
    if (::unshare(CLONE_NEWNET) != 0) {
      throw std::system_error(errno, std::generic_category(), "unshare");
    }
    far_ = this_namespace();
    shell(fmt::format(R"(
      ip link add far type veth peer name near address 02:00:00:00:00:09 netns /proc/{}/fd/{}
      for host in $(seq 2 {}); do ip address add 192.0.2.$host/24 brd + dev far; done
      ip link set far up)",
                      ::getpid(), near_.descriptor(), devices + 1));
    ::setns(near_.descriptor(), CLONE_NEWNET);
    shell(R"(
      ip address add 192.0.2.1/24 brd + dev near valid_lft 3600 preferred_lft 3600
      ip link set lo up
      ip link set near up
      ip route add default via 192.0.2.254)");
    // The kernel starts a link's queue a moment after its carrier, and drops packets until then.
    const auto is_up = [](const char* link) {
      return run({"ip", "link", "show", link}).output.find("state UP") != std::string::npos;
    };
    ASSERT_EVENTUALLY(is_up("near") && far_away([&] { return is_up("far"); }));
  }

  Wire near_{-1};
  Wire far_{-1};
};

TEST_P(EnipNetwork, TheAdapterAnswersABroadcastOnceAndMulticastsItsInputs) {
  if (!enter()) {
    return;
  }
  Gateway gateway(plant("type: enip_adapter, hear_broadcasts: true, input: {bytes: 2}"));
  const Wire browser = far_away([] { return bound_socket(SOCK_DGRAM, "192.0.2.2", 0); });
  std::uint8_t round = 0;
  for (const char* everyone : {"255.255.255.255", "192.0.2.255", "255.255.255.255"}) {
    const Buffer context{0xF4, 0x01, ++round, 0, 0, 0, 0, 0};
    send_packet(browser,
                {everyone, 44818, Encapsulated{.command = 0x63, .context = context}.bytes()});
    const Packet reply = receive_packet(browser).value();
    EXPECT_EQ(reply.address, "192.0.2.1");
    EXPECT_THAT(to_hex(reply.data), HasSubstr(to_hex(context))) << "no reply comes twice";
    EXPECT_THAT(to_hex(reply.data), HasSubstr("00 02 AF 12 C0 00 02 01"));
  }

  const auto plc = far_away([] { return std::make_unique<EnipPlc>("192.0.2.1", "192.0.2.2"); });
  EXPECT_THAT(plc->ask("0E 03 20 F5 24 01 30 05"),
              StartsWith("8E 00 00 00 01 02 00 C0 00 FF FF FF FE 02 00 C0"));
  EXPECT_EQ(plc->ask("0E 03 20 F5 24 01 30 03"), "8E 00 00 00 02 00 00 00") << "it has a lease";
  EXPECT_EQ(plc->ask("0E 03 20 F6 24 01 30 03"), "8E 00 00 00 02 00 00 00 00 09");
  EXPECT_EQ(plc->ask("0E 03 20 F6 24 01 30 01"), "8E 00 00 00 10 27 00 00") << "veth's 10 Gbit/s";
  ASSERT_EQ(
      far_away([&] { return plc->open({.output_bytes = 2, .input_bytes = 2, .multicast = true}); }),
      "open");
  EXPECT_EQ(plc->group(), "239.192.1.0");
  ASSERT_BECOMES(plc->inputs(), "00 00");
  plc->set_outputs("12 34");
  ASSERT_BECOMES(gateway.modbus().ask("03 0000 0001"), "03 02 12 34");
}

TEST_P(EnipNetwork, TheScannerTakesMulticastFromMoreAdaptersThanOneSocketCanJoin) {
  if (!enter()) {
    return;
  }
  std::deque<EnipDevice> adapters;
  std::string list;
  for (int index = 0; index < devices; ++index) {
    const std::string host = fmt::format("192.0.2.{}", index + 2);
    far_away([&] {
      adapters.emplace_back(
          EnipDeviceSettings{.output_bytes = 0, .output_header = false, .address = host});
    });
    adapters.back().set_inputs(fmt::format("01 {:02X}", index));
    list += fmt::format(
        "{{host: {}, rpi: 100ms, timeout: 5s, multicast: true, "
        "input: {{instance: 101, bytes: 2}}}}, ",
        host);
  }
  Gateway gateway(plant("type: enip_scanner, adapters: [" + list + "]"));
  for (int index = 0; index < devices; ++index) {
    ASSERT_BECOMES(gateway.modbus().ask(fmt::format("04 {:04X} 0001", index)),
                   fmt::format("04 02 01 {:02X}", index));
  }
}

INSTANTIATE_TEST_SUITE_P(On, EnipNetwork, testing::Values("0.0.0.0", "192.0.2.1"),
                         [](const auto& given) { return given.index == 0 ? "All" : "One"; });

}  // namespace
}  // namespace fieldmux::test::enip_network_test
