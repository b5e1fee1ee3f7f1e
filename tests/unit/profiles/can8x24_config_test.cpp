// The CAN-8x24's ranges, and the mistakes that its configuration can hold.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include "config/endpoints/can8x24.hpp"
#include "config/load.hpp"

namespace fieldmux::test::can8x24_config_test {
namespace {

using testing::HasSubstr;

const can8x24::Range& range(std::string_view module, std::uint8_t code) {
  return *can8x24::find_module(module)->range(code);
}

TEST(Can8x24Ranges, ConvertAsChapter8AndTheAppendixSay) {
  EXPECT_NEAR(range("87017", 0x08).to_value(0x1234), 1.422, 0.0005);
  EXPECT_EQ(range("8024", 0).to_raw(1.4223), 0x1234);
  EXPECT_EQ(range("8024", 0).to_raw(0), 0x0000);
  EXPECT_EQ(range("8024", 0).to_raw(-11), 0x8000);
  EXPECT_EQ(range("87022", 1).to_raw(20), 0x0FFF);
  EXPECT_NEAR(range("87026", 2).to_value(0xFFFF), 10, 1e-9);
  EXPECT_NEAR(range("8017H", 0).to_value(0x2000), -10, 1e-9);
  EXPECT_NEAR(range("8017H", 0).to_value(0xF000), -5, 0.001) << "with its sign extended";
  EXPECT_NEAR(range("87018", 0x0F).to_value(0xE6D0), -270, 1e-9);
  EXPECT_NEAR(range("87018", 0x18).to_value(0x4000), 100, 1e-9);
  EXPECT_EQ(range("87013", 0x21).to_value(0x8000), 0);
}

TEST(Can8x24Ranges, EveryRangeReturnsItsOwnNumbersAndHasZeroWhereTheAppendixDoes) {
  for (const can8x24::Module& module : can8x24::catalogue()) {
    for (const can8x24::Range& one : module.ranges) {
      SCOPED_TRACE(fmt::format("{} 0x{:02X}", module.name, one.code));
      if (one.low < 0) {
        EXPECT_NEAR(one.to_value(0), 0, one.scale());
      }
      for (int number = one.raw_low; one.low < one.high && number <= one.raw_high; number += 251) {
        ASSERT_EQ(one.number(one.to_raw(one.to_value(static_cast<std::uint16_t>(number)))), number);
      }
    }
  }
}

TEST(Can8x24Ranges, ABrokenSensorStaysOutOfRangeOnAWiderScale) {
  const can8x24::Range& narrow = range("87013", 0x20);
  const can8x24::Range& wide = range("87013", 0x80);
  EXPECT_EQ(convert_input(0x7FFF, narrow, wide), 0x7FFF);
  EXPECT_EQ(convert_input(0x8000, narrow, wide), 0x8000);
  EXPECT_NEAR(wide.to_value(convert_input(0x4000, narrow, wide)), 50, 0.02);
  EXPECT_FALSE(is_convertible(range("87018", 0x0E), range("87018", 0x0F)));
}

/// The mistakes, or else the lines of `fieldmux check`.
std::string check(std::string_view keys) {
  const auto loaded = config::load_text(
      fmt::format("can_buses: {{bus: {{driver: virtual}}}}\nimages: {{line: {{}}}}\nendpoints: {{"
                  "box: {{type: devicenet_slave, bus: bus, mac: 9, image: line, {}}}}}",
                  keys),
      "/plant");
  std::string text;
  for (const config::Problem& problem : loaded ? config::Problems() : loaded.error()) {
    text += "mistake: " + problem.words + "\n";
  }
  for (const std::string& line :
       loaded ? loaded->endpoints[0]->describe() : std::vector<std::string>()) {
    text += line + "\n";
  }
  return text;
}

TEST(Can8x24Config, DescribesModulesThatTheCatalogueLacks) {
  const std::string text = check(R"(profile: can8x24, slots: [
    {module: 87005, ai: 2, ranges: [{code: 1, low: 0, high: 2.5, unit: bar, raw_low: 0}], input_at: 4},
    {module: 87063, di: 4, do: 4, type: 5}, {module: 87084, counters: 1, ranges: 8080}])");
  EXPECT_THAT(text,
              HasSubstr("slot 0, instance 1: 87005, 2 ai at inputs 4-7\n  channels 0-1: range "
                        "0x01, 0 to 2.5 bar as 0x0000 to 0x7FFF; 0x1234 is 0.356 bar\n"));
  EXPECT_THAT(text, HasSubstr("87063, 4 do at outputs 0, 4 di at inputs 8\n"));
  EXPECT_THAT(text, HasSubstr("channel 0: mode 0x03, up counting\n"));
  EXPECT_THAT(text, HasSubstr("warning: no endpoint supplies 4 of the 4 input bytes of slot 0"));
}

TEST(Can8x24Config, NamesEachMistakeOnce) {
  std::string seventeen;
  for (int count = 0; count < 17; ++count) {
    seventeen += "[{slot: 0}],";
  }
  const std::pair<std::string, const char*> cases[] = {
      {"[]", "list 1 to 16 modules"},
      {"[8058], paths: {output: 0x64}", "'8058' is not in the catalogue, so give its channels"},
      {"[{module: 1, ai: 2}]", "give `ranges`"},
      {"[{module: 8024, ai: 2}]", "only one of `ao`, `ai` and `counters`"},
      {"[{module: 8024, device_range: 7}]", "the 8024 has no range 0x07, only 0x00 0x01"},
      {"[{module: 8024, device_range: [0]}]", "the 8024 has 4 channels with a range"},
      {"[8057, {module: 8064, output_at: 1}]", "outputs of slot 1: 8064 overlap those of slot 0"},
      {"[8024], slot_settings: {0: {range: 1}}", "measures something else"},
      {"[8024], slot_settings: {1: {}}", "it must be from 0 to 0"},
      {"[8024], slot_settings: {0: {safe_value: [0]}}", "it lists 1 numbers"},
      {"[8053], slot_settings: {0: {use_safe_value: true}}", "has no outputs"},
      {"[8042], assemblies: {inputs: [[{slot: 0, do: 0}]]}", "it belongs under `outputs`"},
      {"[8042], assemblies: {inputs: [[{slot: 0, di: 2}]]}", "not a number from 0 to 1"},
      {"[8042], assemblies: {outputs: [[{slot: 0}, {slot: 0, do: 1}]]}", "already has some"},
      {"[8042], assemblies: {inputs: [" + seventeen + "]}", "it defines 17, and the most is 16"},
      {"[8042], paths: {poll: 0x64}", "no such input; choose one of: 0x65, none"},
      {"[8042], heartbeat: 1500ms", "whole seconds"},
      {"[8042], remote_config: true", "state_dir"},
  };
  for (const auto& [keys, words] : cases) {
    const std::string text = check("profile: can8x24, slots: " + keys);
    EXPECT_THAT(text, testing::AllOf(testing::StartsWith("mistake: "), HasSubstr(words)));
    EXPECT_EQ(std::ranges::count(text, '\n'), 1) << text;
  }
  EXPECT_THAT(check("profile: can8x42, slots: [8042]"), testing::EndsWith("'can8x24'?\n"));
}

}  // namespace
}  // namespace fieldmux::test::can8x24_config_test
