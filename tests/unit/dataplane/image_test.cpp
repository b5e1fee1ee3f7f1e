#include "dataplane/image.hpp"

#include <gtest/gtest.h>

#include <random>

#include "dataplane/device_inputs.hpp"
#include "protocols/core/time.hpp"
#include "tests/support/hex.hpp"

namespace fieldmux::test::image_test {
namespace {

using namespace dataplane;

bool write(Image& image, std::size_t at, std::string_view text) {
  const Buffer data = hex(text);
  return image.write_outputs({at, data.size()}, [&](Snapshot& out) { out.write(at, data); });
}

std::string pull(const Image& image, std::size_t at, std::size_t size) {
  Buffer data(size);
  return image.pull_outputs(at, data) ? to_hex(data) : "idle";
}

std::string inputs(const Image& image, std::size_t at, std::size_t size) {
  Buffer data(size);
  const bool fresh = image.read_inputs(at, data);
  return to_hex(data) + (fresh ? "" : " stale");
}

TEST(Area, AgreesWithAPlainArrayOfBitsOverRandomEdits) {
  constexpr std::size_t size = 700;
  Area area(size);
  std::vector<bool> model(8 * size);
  std::mt19937 random(1);
  for (int round = 0; round < 2000; ++round) {
    const bool whole_bytes = round % 2 == 0;
    const std::size_t unit = whole_bytes ? 8 : 1;
    const std::size_t count = unit * (1 + random() % 300);
    const std::size_t first = unit * (random() % ((model.size() - count) / unit + 1));
    Buffer data((count + 7) / 8);
    std::ranges::generate(data, [&] { return static_cast<std::uint8_t>(random()); });
    area.write([&](Snapshot& draft) {
      whole_bytes ? draft.write(first / 8, data) : draft.write_bits(first, count, data);
    });
    for (std::size_t bit = 0; bit < count; ++bit) {
      model[first + bit] = (data[bit / 8] >> (bit % 8) & 1) != 0;
    }

    const std::size_t from = random() % model.size();
    Buffer expected((model.size() - from + 7) / 8);
    for (std::size_t bit = 0; from + bit < model.size(); ++bit) {
      expected[bit / 8] |= static_cast<std::uint8_t>(model[from + bit] ? 1U << (bit % 8) : 0U);
    }
    Buffer actual(expected.size());
    area.read([&](const Snapshot& snapshot) {
      snapshot.read_bits(from, model.size() - from, actual);
      return true;
    });
    ASSERT_EQ(actual, expected) << "round " << round;
  }
}

TEST(Health, InputsAreStaleBeforeTheFirstMessageAndAfterAFault) {
  Image image({.input_bytes = 4});
  DeviceInputs device(image, {{0, 2}}, OnFault::hold, 8 * 2 + 9);
  EXPECT_EQ(inputs(image, 0, 4), "00 00 00 00 stale");
  device.update(0, hex("12 34"));
  EXPECT_EQ(inputs(image, 0, 4), "12 34 00 02");
  device.fail(0);
  EXPECT_EQ(inputs(image, 0, 4), "12 34 00 00 stale");
  EXPECT_EQ(inputs(image, 2, 2), "00 00");
}

TEST(Health, TheBitNeedsEveryBlockOfTheDevice) {
  Image image({.input_bytes = 3});
  DeviceInputs device(image, {{0, 1}, {1, 1}}, OnFault::zero, 16);
  device.update(0, hex("AA"));
  EXPECT_EQ(inputs(image, 0, 3), "AA 00 00 stale");
  device.update(1, hex("BB"));
  EXPECT_EQ(inputs(image, 0, 3), "AA BB 01");
  device.fail(0);
  EXPECT_EQ(inputs(image, 0, 3), "00 BB 00 stale");
}

TEST(Health, InputsGoStaleWhenTheirWriterIsDestroyed) {
  Image image({.input_bytes = 2});
  DeviceInputs(image, {{0, 1}}, OnFault::hold, 8).update(0, hex("AA"));
  EXPECT_EQ(inputs(image, 0, 2), "AA 00 stale");
}

TEST(Idle, EachBlockIsIdleUntilAControllerWritesToIt) {
  Image image({.output_bytes = 4});
  EXPECT_EQ(pull(image, 0, 2), "idle");
  ASSERT_TRUE(write(image, 1, "00"));
  EXPECT_EQ(pull(image, 0, 2), "00 00");
  EXPECT_EQ(pull(image, 2, 2), "idle");
}

TEST(Idle, OutputsGoIdleWhenNoControllerHasWrittenForTheTimeout) {
  Image image({.output_bytes = 2, .controller_timeout = 1h});
  ASSERT_TRUE(write(image, 0, "12 34"));
  const auto early = image.expire_outputs(Clock::now() + 59min);
  EXPECT_FALSE(early.went_idle);
  EXPECT_EQ(pull(image, 0, 2), "12 34");
  EXPECT_TRUE(image.expire_outputs(early.next_check).went_idle);
  EXPECT_EQ(pull(image, 0, 2), "idle");
  EXPECT_FALSE(image.expire_outputs(early.next_check + 2h).went_idle);
}

TEST(Idle, WritingTheSameValueAgainStillCountsAsAWrite) {
  Image image({.output_bytes = 1, .controller_timeout = 1h});
  ASSERT_TRUE(write(image, 0, "01"));
  const TimePoint between = Clock::now();
  ASSERT_TRUE(write(image, 0, "01"));
  EXPECT_GE(image.expire_outputs(between).next_check, between + 1h);
}

TEST(Idle, SafeValuesReplaceTheOldOnesForGood) {
  Image image({.output_bytes = 3,
               .when_idle = WhenIdle::safe_values,
               .safe_bytes = hex("A1 A2"),
               .controller_timeout = 1s});
  EXPECT_EQ(pull(image, 0, 3), "A1 A2 00");
  ASSERT_TRUE(write(image, 0, "01 02 03"));
  image.expire_outputs(Clock::now() + 2s);
  ASSERT_TRUE(write(image, 0, "07"));
  EXPECT_EQ(pull(image, 0, 3), "07 A2 00");
}

TEST(Idle, HoldKeepsSendingTheLastValues) {
  Image image({.output_bytes = 1, .when_idle = WhenIdle::hold, .controller_timeout = 1s});
  EXPECT_EQ(pull(image, 0, 1), "00");
  ASSERT_TRUE(write(image, 0, "55"));
  image.expire_outputs(Clock::now() + 2s);
  EXPECT_EQ(pull(image, 0, 1), "55");
}

TEST(Claim, RefusesOtherWritersAndLeavesTheOutputsIdle) {
  Image image({.output_bytes = 4});
  {
    OutputClaim claim(image, {0, 2});
    ASSERT_TRUE(claim.acquire());
    claim.write(hex("11 22"));
    EXPECT_FALSE(OutputClaim(image, {1, 2}).acquire());
    EXPECT_FALSE(write(image, 1, "FF FF"));
    EXPECT_EQ(pull(image, 0, 2), "11 22");
    EXPECT_EQ(pull(image, 2, 2), "idle");
  }
  EXPECT_EQ(pull(image, 0, 2), "idle");
  EXPECT_TRUE(write(image, 1, "FF FF"));
}

TEST(Claim, TakesSeveralRangesOrNoneAndLeavesItsSafeValuesDriven) {
  using Ranges = std::vector<dataplane::Range>;
  Image image({.output_bytes = 6});
  OutputClaim claim(image, Ranges{{4, 2}, {0, 2}});
  claim.set_safe_values({{5, 1}}, hex("A5"));
  ASSERT_TRUE(claim.acquire());
  EXPECT_FALSE(OutputClaim(image, Ranges{{2, 1}, {5, 1}}).acquire());
  EXPECT_TRUE(write(image, 2, "FF FF"));
  claim.write(hex("11 22 33 44"));
  EXPECT_EQ(pull(image, 0, 6), "33 44 FF FF 11 22");
  claim.release();
  EXPECT_EQ(pull(image, 0, 2), "idle");
  EXPECT_EQ(pull(image, 5, 1), "A5");
}

TEST(Doorbell, WakesOncePerLookAndOnlyForAChange) {
  int wakes = 0;
  Image image({.output_bytes = 1}, {}, [&] { ++wakes; });
  ASSERT_TRUE(write(image, 0, "01"));
  ASSERT_TRUE(write(image, 0, "02"));
  EXPECT_EQ(wakes, 1);
  image.outputs_changed().answer();
  ASSERT_TRUE(write(image, 0, "02"));
  EXPECT_EQ(wakes, 1);
  ASSERT_TRUE(write(image, 0, "03"));
  EXPECT_EQ(wakes, 2);
}

}  // namespace
}  // namespace fieldmux::test::image_test
