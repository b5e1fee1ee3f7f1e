#include <gmock/gmock.h>

#include "tests/rig/gateway.hpp"

namespace fieldmux::test::socketcan_test {
namespace {

TEST(SocketCan, PassesTheGuestTestsOnARealKernel) {
  constexpr int rig_is_missing = 77;
  const ScratchFolder folder;
  Process machine({source_folder() / "tests/guest/boot.sh", fieldmux_binary(),
                   compiled_peer("guest_tests"), folder.path()});
  const TimePoint deadline = Clock::now() + 380s;
  while (machine.running() && Clock::now() < deadline) {
    std::this_thread::sleep_for(100ms);
  }
  if (machine.stop(SIGKILL) == rig_is_missing) {
    GTEST_SKIP() << machine.output() << "./dev test --all installs it";
  }
  const std::string console = machine.output();
  std::cout << console;
  EXPECT_TRUE(console.find("[       OK ]") != std::string::npos) << "no test passed";
  EXPECT_TRUE(console.find("guest_tests ended with 0") != std::string::npos);
}

}  // namespace
}  // namespace fieldmux::test::socketcan_test
