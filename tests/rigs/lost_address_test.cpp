// A listener that cannot start again because its address has gone, in a network of the test's own.
#include "tests/rig/api.hpp"
#include "tests/rigs/own_network.hpp"

namespace fieldmux::test::lost_address_test {
namespace {

using testing::HasSubstr;

TEST(LostAddress, ADeviceEditWhoseRestartFailsTakesItsSavedStateBack) {
  if (run({"unshare", "-rn", "ip", "link"}).code != 0) {
    GTEST_SKIP() << "it needs network namespaces and iproute2; ./dev test --all installs that";
  }
  if (!enter_own_network()) {
    return;
  }
  const auto address = [](const char* verb) {
    ASSERT_EQ(run({"ip", "address", verb, "192.0.2.1/32", "dev", "lo"}).code, 0);
  };
  ASSERT_EQ(run({"ip", "link", "set", "lo", "up"}).code, 0);
  address("add");
  // The adapter's assembly is the whole image, so it restarts when a new node makes that grow.
  Gateway gateway(R"(
state_dir: state
can_buses: {dnet: {driver: virtual}}
images: {line: {output_bytes: 2}}
endpoints:
  plc: {type: enip_adapter, address: 192.0.2.1, image: line}
  scanner: {type: devicenet_master, bus: dnet, image: line,
            devices: [{mac: 1, poll: {input: {bytes: 2}}}]})");
  const auto add = [&](int mac) {
    const Json body{{"entry", fmt::format("{{mac: {}, poll: {{input: {{bytes: 2}}}}}}", mac)}};
    return api(gateway, "POST /endpoints/scanner/devices", body.dump());
  };
  const auto state = gateway.folder().path() / "state/state.yaml";
  // The first time there is no state file yet.
  for (const int mac : {2, 3}) {
    const std::string before = read_text(state);
    address("del");
    EXPECT_THAT(add(mac).dump(), HasSubstr("Cannot assign requested address"));
    EXPECT_EQ(read_text(state), before);
    EXPECT_EQ(std::filesystem::exists(state), mac == 3);
    address("add");
    ASSERT_EQ(add(mac)["started"], Json({"plc"}));
  }
}

}  // namespace
}  // namespace fieldmux::test::lost_address_test
