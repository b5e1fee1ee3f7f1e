// Tests that need a network of their own.
#pragma once

#include <fmt/format.h>
#include <gmock/gmock.h>

#include "tests/rig/process.hpp"
#include "tests/rig/wait.hpp"

namespace fieldmux::test {

/// Runs the current test again in new user and network namespaces, which needs no root. True in
/// that inner run, where the test's body is to go on. What that run prints is passed on.
inline bool enter_own_network(Duration allowed = 2 * patience) {
  if (std::getenv("FIELDMUX_IN_NAMESPACE") != nullptr) {
    return true;
  }
  const auto* test = testing::UnitTest::GetInstance()->current_test_info();
  Process inner({"unshare", "-rn", "env", "FIELDMUX_IN_NAMESPACE=1",
                 std::filesystem::read_symlink("/proc/self/exe"), "--gtest_brief=1",
                 fmt::format("--gtest_filter={}.{}", test->test_suite_name(), test->name())});
  std::size_t shown = 0;
  const TimePoint deadline = Clock::now() + allowed;
  for (bool goes_on = true; goes_on;) {
    std::this_thread::sleep_for(100ms);
    goes_on = inner.running() && Clock::now() < deadline;
    const std::string output = inner.output();
    std::cout << output.substr(std::exchange(shown, output.size())) << std::flush;
  }
  EXPECT_NE(inner.output().find("[  PASSED  ] 1 test"), std::string::npos);
  return false;
}

}  // namespace fieldmux::test
