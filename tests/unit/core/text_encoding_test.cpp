#include "protocols/core/text_encoding.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

namespace fieldmux::text_encoding_test {
namespace {

using namespace std::string_view_literals;

std::string decoded(std::string_view bytes) {
  const auto text = decode_text(bytes);
  return text ? *text : std::to_string(text.error().line) + ": " + text.error().words;
}

TEST(TextEncoding, EveryEncodingGivesTheSameText) {
  for (const std::string_view bytes : {
           "a\xC3\xA9\xE2\x82\xAC"sv,
           "\xEF\xBB\xBF\x61\xC3\xA9\xE2\x82\xAC"sv,
           "a\xE9\x80"sv,
           "\xFF\xFE\x61\0\xE9\0\xAC\x20"sv,
           "\xFE\xFF\0a\0\xE9\x20\xAC"sv,
           "a\0\xE9\0\xAC\x20"sv,
           "\0a\0\xE9\x20\xAC"sv,
           "\xFF\xFE\0\0a\0\0\0\xE9\0\0\0\xAC\x20\0\0"sv,
       }) {
    EXPECT_EQ(decoded(bytes), "aé€");
  }
  EXPECT_EQ(decoded("\xFF\xFE\x3D\xD8\x00\xDE"sv), "\xF0\x9F\x98\x80");
  EXPECT_EQ(decoded("\xC0\xAF"), "À¯") << "an overlong form is not UTF-8";
}

TEST(TextEncoding, LineEndsBecomeLineFeedsAndDosPaddingGoes) {
  EXPECT_EQ(decoded("a\r\nb\rc\n\r\nd\r\n\x1A"), "a\nb\nc\n\nd\n");
  EXPECT_EQ(decoded("a\n\x1A\r\n\0\0"sv), "a\n");
  EXPECT_EQ(decoded("\xFF\xFE\x61\0\r\0\n\0\x1A"sv), "a\n");
  EXPECT_EQ(decoded(""), "");
}

TEST(TextEncoding, DamageIsReportedWithItsLine) {
  using testing::StartsWith;
  EXPECT_THAT(decoded("\xEF\xBB\xBFok\r\n\xE9"), StartsWith("2: the file starts as UTF-8"));
  EXPECT_THAT(decoded("\xFF\xFE\n\0\n\0a"sv), StartsWith("3: the file starts as UTF-16"));
  EXPECT_THAT(decoded("\xFF\xFE\x3D\xD8\x61\0"sv), StartsWith("1: the file starts as UTF-16"));
  EXPECT_THAT(decoded("PK\n\0\3"sv), StartsWith("2: this is not a text file"));
}

}  // namespace
}  // namespace fieldmux::text_encoding_test
