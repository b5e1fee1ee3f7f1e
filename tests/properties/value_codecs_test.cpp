// Points, analogue ranges and texts keep their meaning from one form to another.
#include <cmath>

#include "config/reading/scalars.hpp"
#include "config/reading/yaml_text.hpp"
#include "protocols/core/text_encoding.hpp"
#include "protocols/points/encoding.hpp"
#include "protocols/profiles/can8x24/catalogue.hpp"
#include "tests/properties/generators.hpp"

namespace fieldmux::test::value_codecs_test {
namespace {

RC_GTEST_PROP(PointCodec, AValueThatWasReadIsWrittenAsTheSameBytes, ()) {
  using Kind = points::Encoding::Kind;
  points::Encoding encoding{draw<Kind>(1, 3), std::size_t{1} << draw_number(0, 3), draw_flag()};
  RC_PRE(bool{encoding.kind != Kind::floating || encoding.bytes > 2});
  encoding.words_swapped = encoding.bytes > 2 && draw_flag();
  if (encoding.kind != Kind::floating && encoding.bytes < 8) {
    encoding.scale = (draw_flag() ? -0.001L : 0.001L) * draw_number(1, 100'000);
    encoding.offset = draw<int>(0, 2000) - 1000;
  }
  const Buffer data = draw_bytes(encoding.bytes, encoding.bytes);
  const points::Number value = encoding.decode(data);
  RC_PRE(std::isfinite(value));
  Buffer written(encoding.bytes);
  RC_ASSERT(encoding.encode(value, written).has_value());
  RC_ASSERT(written == data);
}

RC_GTEST_PROP(PointCodec, ABitLeavesItsNeighboursAlone, ()) {
  const points::Encoding encoding{.kind = points::Encoding::Kind::bit, .bit = draw_number(0, 7)};
  const unsigned before = draw_u8();
  const unsigned value = draw_number(0, 1);
  Buffer data{static_cast<std::uint8_t>(before)};
  RC_ASSERT(encoding.encode(value, data).has_value());
  RC_ASSERT(unsigned{data[0]} == ((before & ~(1U << encoding.bit)) | value << encoding.bit));
}

RC_GTEST_PROP(RangeCodec, AnAnalogueValueComesBackWithinHalfAStep, ()) {
  const can8x24::Module& module = can8x24::catalogue()[draw_u8() % can8x24::catalogue().size()];
  RC_PRE(module.count(can8x24::Kind::analog_in) + module.count(can8x24::Kind::analog_out) > 0U);
  const can8x24::Range& range = module.ranges[draw_u8() % module.ranges.size()];
  const double value = range.low + (range.high - range.low) * (draw<int>(0, 1200) - 100) / 1000;
  const double error =
      range.to_value(range.to_raw(value)) - std::clamp(value, range.low, range.high);
  RC_ASSERT(std::abs(error) <= 0.501 * std::abs(range.scale()));
}

/// No surrogate, and none of the characters that `decode_text` changes or takes for a mark.
char32_t draw_character() {
  constexpr std::array<std::pair<char32_t, char32_t>, 4> blocks{
      {{' ', '~'}, {0xA0, 0x7FF}, {0x800, 0xD7FF}, {0x10000, 0x10FFFF}}};
  const auto [first, last] = blocks.at(draw_number(0, 3));
  return draw<char32_t>(first, last);
}

RC_GTEST_PROP(TextCodec, Utf16WithCrlfGivesTheCleanText, ()) {
  const bool big_endian = draw_flag();
  Buffer file;
  const auto put = [&](char32_t unit) {
    const auto word = static_cast<std::uint16_t>(unit);
    big_endian ? Writer(file).u16be(word) : Writer(file).u16le(word);
  };
  std::string clean;
  put(0xFEFF);
  for (int left = draw<int>(0, 30); left > 0; --left) {
    const char32_t character = draw_number(0, 5) == 1 ? '\n' : draw_character();
    append_utf8(clean, character);
    if (character == '\n') {
      put('\r');
    } else if (character > 0xFFFF) {
      put(0xD7C0 + (character >> 10));
    }
    put(character > 0xFFFF ? 0xDC00 + (character & 0x3FF) : character);
  }
  RC_ASSERT(decode_text(text_of(file)).value() == clean);
}

RC_GTEST_PROP(TextCodec, AnyTextStaysTextInYaml, ()) {
  std::string text;
  for (int left = draw<int>(0, 12); left > 0; --left) {
    append_utf8(text, draw_flag() ? draw<char32_t>(0, 0xA0) : draw_character());
  }
  const config::Yaml list = config::node_of("[" + config::yaml_scalar(text) + "]");
  RC_ASSERT(list->children.size() == 1U);
  RC_ASSERT(list->children[0]->text == text);
}

RC_GTEST_PROP(TextCodec, ADurationComesBack, ()) {
  constexpr std::array<Duration, 5> units{1us, 1ms, 1s, 1min, 1h};
  const Duration duration = draw_number(0, 5000) * units.at(draw_number(0, 4));
  RC_ASSERT(config::parse_duration(config::duration_text(duration)).value().count() ==
            duration.count());
}

}  // namespace
}  // namespace fieldmux::test::value_codecs_test
