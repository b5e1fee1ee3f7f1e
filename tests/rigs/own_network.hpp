// Tests that need a network of their own.
#pragma once

#include <fmt/format.h>
#include <gmock/gmock.h>

#include "tests/rig/process.hpp"

namespace fieldmux::test {

/// Runs the current test again in new user and network namespaces, which needs no root. True in
/// that inner run, where the test's body is to go on.
inline bool enter_own_network() {
  if (std::getenv("FIELDMUX_IN_NAMESPACE") != nullptr) {
    return true;
  }
  const auto* test = testing::UnitTest::GetInstance()->current_test_info();
  const Finished inner =
      run({"unshare", "-rn", "env", "FIELDMUX_IN_NAMESPACE=1",
           std::filesystem::read_symlink("/proc/self/exe"),
           fmt::format("--gtest_filter={}.{}", test->test_suite_name(), test->name())});
  EXPECT_THAT(inner.output, testing::HasSubstr("[  PASSED  ] 1 test"));
  return false;
}

}  // namespace fieldmux::test
