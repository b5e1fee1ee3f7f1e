// The demo, tried as a new user would, with mbpoll.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include "tests/rig/enip_plc.hpp"
#include "tests/rig/gateway.hpp"

namespace fieldmux::test::demo_test {
namespace {

using testing::HasSubstr;

class Demo : public testing::Test {
 protected:
  void SetUp() override {
    ASSERT_BECOMES(http_get(http.number(), "/readyz").status, 200) << demo.output();
    ModbusClient client(modbus.number());
    ASSERT_BECOMES(client.ask("02 0109 0005"), "02 01 1F") << demo.output();
  }
  void TearDown() override { EXPECT_EQ(demo.stop(SIGINT), 0) << demo.output(); }

  std::string mbpoll(const std::string& arguments) const {
    return run({"sh", "-c", fmt::format("mbpoll -1 -q -0 -p {} {}", modbus.number(), arguments)})
        .output;
  }
  bool shows(int input_register, int value) const {
    return mbpoll(fmt::format("-t 3 -r {} 127.0.0.1", input_register))
               .find(fmt::format("[{}]: \t{}\n", input_register, value)) != std::string::npos;
  }

  Port modbus;
  Port http;
  Process demo{{fieldmux_binary(), "demo", "--modbus-port", std::to_string(modbus.number()),
                "--http-port", std::to_string(http.number())}};
};

TEST_F(Demo, ShowsMovingValuesFromEveryKindOfDevice) {
  for (const int input_register : {1, 2, 4, 5, 11, 21}) {
    const std::string arguments = fmt::format("-t 3 -r {} 127.0.0.1", input_register);
    const std::string first = mbpoll(arguments);
    EXPECT_THAT(first, HasSubstr(fmt::format("[{}]:", input_register)));
    ASSERT_EVENTUALLY(mbpoll(arguments) != first) << "register " << input_register;
  }
  EXPECT_THAT(demo.output(), HasSubstr(fmt::format("mbpoll -p {}", modbus.number())));
}

TEST_F(Demo, WritesReachTheDevicesAndComeBack) {
  EXPECT_THAT(mbpoll("-t 4 -r 0 127.0.0.1 1234 5 6 7 8 9"), HasSubstr("Written 6 references"));
  ASSERT_EVENTUALLY(shows(0, 1234));
  ASSERT_EVENTUALLY(shows(3, 5));
  ASSERT_EVENTUALLY(shows(10, 7));
  ASSERT_EVENTUALLY(shows(13, 8));
  ASSERT_EVENTUALLY(shows(20, 9));
  EXPECT_THAT(mbpoll("-t 3 -r 2 -a 3 127.0.0.1"), HasSubstr("[2]: \t8\n"));
}

TEST_F(Demo, RunsBesideAnotherOnADifferentAddressAndEachHasAnAdapter) {
  Process other({fieldmux_binary(), "demo", "--address", "127.0.0.2", "--modbus-port",
                 std::to_string(modbus.number()), "--http-port", std::to_string(http.number())});
  ASSERT_EVENTUALLY(other.output().find("rack: exchanging I/O") != std::string::npos)
      << other.output();
  const std::string guide = demo.output();
  const std::size_t at = guide.find("127.", guide.find("enip-info"));
  EnipPlc plc(guide.substr(at, guide.find('\n', at) - at));
  ASSERT_EQ(plc.open({.output_bytes = 12, .input_bytes = 64}), "open");
  plc.set_outputs("0007 0000 0000 0000 0000 0000");
  ASSERT_EVENTUALLY(plc.inputs().starts_with("00 07"));
}

}  // namespace
}  // namespace fieldmux::test::demo_test
