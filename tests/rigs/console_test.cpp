#include "tests/rig/process.hpp"
#include "tests/rig/wait.hpp"

namespace fieldmux::test::console_test {
namespace {

TEST(Console, CommissionsAndRunsAPlantInChromium) {
  if (run({"unshare", "-rn", "sh", "-c",
           "ip link && command -v chromium && node -e 'require.resolve(\"playwright-core\")'"})
          .code != 0) {
    GTEST_SKIP() << "it needs network namespaces, and iproute2, Chromium and playwright-core, "
                    "which ./dev test --all installs";
  }
  const ScratchFolder folder;
  // In a network of its own, the search for adapters finds no other test's.
  Process browser({"unshare", "-rn", "sh", "-c", R"(ip link set lo up && exec node "$@")", "sh",
                   source_folder() / "tests/rigs/console/steps.js", fieldmux_binary(),
                   folder.path()});
  // It prints a line for each step, and each step has the rig's patience twice over.
  for (std::string before; browser.running();) {
    const auto has_moved = [&] { return browser.output() != before || !browser.running(); };
    ASSERT_TRUE(eventually(has_moved) || eventually(has_moved)) << before;
    before = browser.output();
  }
  EXPECT_EQ(browser.wait(), 0) << browser.output();
}

}  // namespace
}  // namespace fieldmux::test::console_test
