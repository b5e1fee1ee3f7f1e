// Tests wait for a condition, never for a fixed time.
#pragma once

#include <gtest/gtest.h>

#include <thread>

#include "protocols/core/time.hpp"

namespace fieldmux::test {

/// Long enough for a loaded machine under a sanitizer. Only a failing test waits this long.
inline constexpr Duration patience = 30s;

template <class Condition>
bool eventually(Condition condition) {
  const TimePoint deadline = Clock::now() + patience;
  while (!condition()) {
    if (Clock::now() > deadline) {
      return false;
    }
    std::this_thread::sleep_for(10ms);
  }
  return true;
}

/// The expression's value once it equals `wanted`, or its last one.
template <class Read, class Wanted>
auto settled(Read read, const Wanted& wanted) {
  decltype(read()) value{};
  eventually([&] { return (value = read()) == wanted; });
  return value;
}

}  // namespace fieldmux::test

#define ASSERT_BECOMES(expression, wanted) \
  ASSERT_EQ(::fieldmux::test::settled([&] { return expression; }, wanted), wanted) << #expression

#define ASSERT_EVENTUALLY(condition) \
  ASSERT_TRUE(::fieldmux::test::eventually([&] { return condition; }))
