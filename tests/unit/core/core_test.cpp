#include <gtest/gtest.h>

#include "protocols/core/time.hpp"
#include "tests/support/hex.hpp"

namespace fieldmux::test::core_test {
namespace {

TEST(Reader, ReadsEachByteOrder) {
  const Buffer data = hex("01 0203 0405 06070809 0A0B0C0D");
  Reader in(data);
  EXPECT_EQ(in.u8(), 0x01);
  EXPECT_EQ(in.u16be(), 0x0203);
  EXPECT_EQ(in.u16le(), 0x0504);
  EXPECT_EQ(in.u32be(), 0x06070809U);
  EXPECT_EQ(in.u32le(), 0x0D0C0B0AU);
  EXPECT_TRUE(in.finished());
}

TEST(Reader, StaysFailedAfterReadingPastTheEnd) {
  const Buffer data = hex("01");
  Reader in(data);
  EXPECT_EQ(in.u16be(), 0);
  EXPECT_EQ(in.u8(), 0);
  EXPECT_FALSE(in.ok());
}

TEST(Writer, WritesEachByteOrder) {
  Buffer out;
  Writer(out).u16be(0x0102).u16le(0x0304).u32be(0x05060708).u32le(0x090A0B0C);
  EXPECT_EQ(to_hex(out), "01 02 04 03 05 06 07 08 0C 0B 0A 09");
}

TEST(Time, ALateCycleKeepsItsPhaseAndSkipsWhatItMissed) {
  const TimePoint start{1s};
  EXPECT_EQ(next_tick(start, 10ms, start + 1ms), start + 10ms);
  EXPECT_EQ(next_tick(start, 10ms, start + 35ms), start + 40ms);
}

TEST(Time, BackoffDoublesUpToItsCeiling) {
  Backoff backoff(1s, 3s);
  EXPECT_EQ(backoff.next(), 1s);
  EXPECT_EQ(backoff.next(), 2s);
  EXPECT_EQ(backoff.next(), 3s);
  backoff.reset();
  EXPECT_EQ(backoff.next(), 1s);
}

TEST(CanFrame, ArbitrationPrefersLowThenStandardThenData) {
  const auto rank = [](std::string_view text) { return can::arbitration_rank(frame(text)); };
  EXPECT_LT(rank("122: R0"), rank("123:"));
  EXPECT_LT(rank("123:"), rank("123: R0"));
  EXPECT_LT(rank("123: R0"), rank("048C0000:"));
  EXPECT_LT(rank("048FFFFF:"), rank("124:"));
}

}  // namespace
}  // namespace fieldmux::test::core_test
