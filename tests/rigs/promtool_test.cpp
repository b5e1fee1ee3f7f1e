#include <gmock/gmock.h>

#include "tests/rig/gateway.hpp"

namespace fieldmux::test::promtool_test {
namespace {

TEST(Promtool, FindsNothingWrongInTheDemosMetrics) {
  if (run({"promtool", "--version"}).code != 0) {
    GTEST_SKIP() << "promtool is missing; ./dev test --all unpacks it";
  }
  const Port modbus;
  const Port http;
  const Process demo({fieldmux_binary(), "demo", "--modbus-port", std::to_string(modbus.number()),
                      "--http-port", std::to_string(http.number())});
  std::string metrics;
  const std::string node_is_up = R"(fieldmux_device_up{device="9",endpoint="scanner"} 1)";
  ASSERT_EVENTUALLY((metrics = http_get(http.number(), "/metrics").body).find(node_is_up) !=
                    std::string::npos);
  const ScratchFolder folder;
  const Finished check = run({"sh", "-c", "promtool check metrics <" + folder.write("m", metrics)});
  EXPECT_EQ(check.code, 0);
  EXPECT_EQ(check.output, "");
}

}  // namespace
}  // namespace fieldmux::test::promtool_test
