// The manual must stay true: its examples pass, and what it points to exists.
#include <gmock/gmock.h>

#include "tests/rig/process.hpp"

namespace fieldmux::test::docs_test {
namespace {

TEST(Manual, ItsExamplesPassAndItsLinksAndTestsExist) {
  const Finished checked = run(python_peer("docs_check.py", {source_folder(), fieldmux_binary()}));
  EXPECT_THAT(checked.output, testing::MatchesRegex("[1-9][0-9]* examples checked\n"));
}

TEST(Promises, WhatTheFirstReleaseOfferedIsStillThere) {
  const Finished checked =
      run(python_peer("promises_check.py", {source_folder(), fieldmux_binary()}));
  EXPECT_THAT(checked.output,
              testing::MatchesRegex("[1-9][0-9]* names and 7 configurations checked\n"));
}

}  // namespace
}  // namespace fieldmux::test::docs_test
