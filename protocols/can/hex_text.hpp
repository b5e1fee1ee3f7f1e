// Hex digits in the text dialects: strict reading, and writing that is cheap enough for each frame.
#pragma once

#include <algorithm>
#include <array>
#include <cassert>
#include <charconv>
#include <cstdint>
#include <optional>
#include <string_view>

#include "protocols/core/bytes.hpp"

namespace fieldmux::can {

/// One to eight hex digits in either case, and nothing else.
inline std::optional<std::uint32_t> parse_hex(std::string_view digits) {
  std::uint32_t value = 0;
  const auto result = std::from_chars(digits.begin(), digits.end(), value, 16);
  if (digits.size() > 8 || result.ec != std::errc() || result.ptr != digits.end()) {
    return std::nullopt;
  }
  return value;
}

inline bool is_hex(std::string_view text) {
  return text.find_first_not_of("0123456789ABCDEFabcdef") == std::string_view::npos;
}

/// Fills `out` from two digits for each of its bytes. False when the text is anything else.
inline bool parse_hex_bytes(std::string_view digits, MutableBytes out) {
  if (digits.size() != 2 * out.size()) {
    return false;
  }
  for (std::size_t index = 0; index < out.size(); ++index) {
    const auto value = parse_hex(digits.substr(2 * index, 2));
    if (!value) {
      return false;
    }
    out[index] = static_cast<std::uint8_t>(*value);
  }
  return true;
}

/// The text of one frame, built on the stack so that the caller's buffer grows once.
class FrameText {
 public:
  FrameText& put(char letter) {
    assert(size_ < text_.size());
    text_[size_++] = letter;
    return *this;
  }
  FrameText& put(std::string_view text) {
    assert(text.size() <= text_.size() - size_);
    std::copy(text.begin(), text.end(), text_.begin() + size_);
    size_ += text.size();
    return *this;
  }
  /// The low `digits` digits of `value`, in upper case.
  FrameText& hex(std::uint32_t value, int digits) {
    for (int shift = 4 * (digits - 1); shift >= 0; shift -= 4) {
      put("0123456789ABCDEF"[value >> shift & 0xF]);
    }
    return *this;
  }
  FrameText& hex(Bytes data) {
    for (const std::uint8_t byte : data) {
      hex(byte, 2);
    }
    return *this;
  }
  /// Padded with zeros to `min_digits`, which is at most 20.
  FrameText& decimal(std::uint64_t value, std::size_t min_digits) {
    std::array<char, 20> digits{};
    std::size_t count = 0;
    for (; value != 0 || count < min_digits; value /= 10) {
      digits[digits.size() - ++count] = static_cast<char>('0' + value % 10);
    }
    return put({digits.data() + digits.size() - count, count});
  }

  void append_to(Buffer& out) const { Writer(out).bytes(bytes_of({text_.data(), size_})); }

 private:
  /// The longest text is a socketcand frame of 64 characters.
  std::array<char, 80> text_{};
  std::size_t size_ = 0;
};

}  // namespace fieldmux::can
