#include <gtest/gtest.h>

#include "protocols/points/encoding.hpp"
#include "tests/support/hex.hpp"

namespace fieldmux::test::points_test {
namespace {

using points::Encoding;

std::string written(const Encoding& encoding, points::Number value, std::string_view before = "") {
  Buffer data = before.empty() ? Buffer(encoding.bytes) : hex(before);
  const auto result = encoding.encode(value, data);
  return result ? to_hex(data) : result.error();
}

TEST(Points, EveryTypeReadsAndWritesItsBytes) {
  // The bytes are from Python's struct.pack.
  const std::vector<std::array<std::string, 3>> cases{
      {"uint8", "FE", "254"},
      {"int8", "FE", "-2"},
      {"uint16be", "12 34", "4660"},
      {"int16le", "00 80", "-32768"},
      {"uint32be", "01 02 03 04", "16909060"},
      {"uint32le", "04 03 02 01", "16909060"},
      {"uint32be_swapped", "03 04 01 02", "16909060"},
      {"int32le_swapped", "02 01 04 03", "16909060"},
      {"uint64be", "FF FF FF FF FF FF FF FE", "18446744073709551614"},
      {"int64le", "01 00 00 00 00 00 00 80", "-9223372036854775807"},
      {"uint64be_swapped", "07 08 05 06 03 04 01 02", "72623859790382856"},
      {"int64le_swapped", "02 01 04 03 06 05 08 07", "72623859790382856"},
      {"float32be", "42 F6 E9 79", "123.456"},
      {"float32be_swapped", "E9 79 42 F6", "123.456"},
      {"float64le", "9A 99 99 99 99 99 B9 BF", "-0.1"}};
  for (const auto& [name, bytes, text] : cases) {
    const Encoding encoding = Encoding::named(name).value();
    EXPECT_EQ(encoding.text(encoding.decode(hex(bytes))), text) << name;
    EXPECT_EQ(written(encoding, points::parse_number(text).value()), bytes) << name;
  }
}

TEST(Points, ATypeOfMoreThanOneByteMustNameItsOrder) {
  for (const char* name :
       {"int16", "float16be", "uint8be", "int16be_swapped", "int24be", "float"}) {
    EXPECT_FALSE(Encoding::named(name)) << name;
  }
}

TEST(Points, ScaleAndOffsetApplyBothWaysAndAValueThatDoesNotFitIsRefused) {
  Encoding encoding = Encoding::named("int16be").value();
  encoding.scale = 0.1L;
  encoding.offset = -40;
  EXPECT_EQ(encoding.text(encoding.decode(hex("02 67"))), "21.5");
  EXPECT_EQ(written(encoding, 21.54L), "02 67");
  EXPECT_EQ(written(encoding, 3236.8L), "3236.8 is not from -3316.8 to 3236.7");
  EXPECT_EQ(written(Encoding::named("uint8").value(), -1), "-1 is not from 0 to 255");
}

TEST(Points, ABitLeavesTheRestOfItsByte) {
  Encoding encoding = Encoding::named("bit").value();
  encoding.bit = 3;
  EXPECT_EQ(encoding.decode(hex("08")), 1);
  EXPECT_EQ(written(encoding, 0, "FF"), "F7");
  EXPECT_EQ(written(encoding, 1, "01"), "09");
  EXPECT_EQ(written(encoding, 0.5L), "0.5 is neither 0 nor 1");
}

}  // namespace
}  // namespace fieldmux::test::points_test
