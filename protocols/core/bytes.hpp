// Views of wire data, and the one bounds-checked reader and writer that all of it goes through.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace fieldmux {

using Bytes = std::span<const std::uint8_t>;
using MutableBytes = std::span<std::uint8_t>;
using Buffer = std::vector<std::uint8_t>;

/// Reads fields in order. Reading past the end gives zeros and clears `ok()` for good, so a parser
/// reads all of its fields and checks once.
class Reader {
 public:
  explicit Reader(Bytes data) : rest_(data) {}

  std::uint8_t u8() {
    const Bytes field = bytes(1);
    return field.empty() ? 0 : field[0];
  }
  std::uint16_t u16be() {
    const Bytes field = bytes(2);
    return field.empty() ? 0 : static_cast<std::uint16_t>(field[0] << 8 | field[1]);
  }
  std::uint16_t u16le() {
    const Bytes field = bytes(2);
    return field.empty() ? 0 : static_cast<std::uint16_t>(field[1] << 8 | field[0]);
  }
  std::uint32_t u32be() {
    const std::uint32_t high = u16be();
    return high << 16 | u16be();
  }
  std::uint32_t u32le() {
    const std::uint32_t low = u16le();
    return low | static_cast<std::uint32_t>(u16le()) << 16;
  }

  /// The next `count` bytes, or nothing when fewer are left.
  Bytes bytes(std::size_t count) {
    if (count > rest_.size()) {
      ok_ = false;
      rest_ = {};
      return {};
    }
    const Bytes field = rest_.first(count);
    rest_ = rest_.subspan(count);
    return field;
  }
  Bytes rest() { return bytes(rest_.size()); }

  std::size_t remaining() const { return rest_.size(); }
  bool ok() const { return ok_; }
  /// Every read succeeded and nothing is left over.
  bool finished() const { return ok_ && rest_.empty(); }

 private:
  Bytes rest_;
  bool ok_ = true;
};

/// Appends fields to a buffer. It allocates only when the buffer has to grow.
class Writer {
 public:
  explicit Writer(Buffer& out) : out_(out) {}

  Writer& u8(std::uint8_t value) {
    out_.push_back(value);
    return *this;
  }
  Writer& u16be(std::uint16_t value) { return u8(byte(value, 1)).u8(byte(value, 0)); }
  Writer& u16le(std::uint16_t value) { return u8(byte(value, 0)).u8(byte(value, 1)); }
  Writer& u32be(std::uint32_t value) {
    return u8(byte(value, 3)).u8(byte(value, 2)).u8(byte(value, 1)).u8(byte(value, 0));
  }
  Writer& u32le(std::uint32_t value) {
    return u8(byte(value, 0)).u8(byte(value, 1)).u8(byte(value, 2)).u8(byte(value, 3));
  }
  Writer& bytes(Bytes data) {
    out_.insert(out_.end(), data.begin(), data.end());
    return *this;
  }

  /// Appends `count` zeros and returns them to be filled in. Valid until the next append.
  MutableBytes extend(std::size_t count) {
    out_.resize(out_.size() + count);
    return MutableBytes(out_).last(count);
  }

 private:
  static std::uint8_t byte(std::uint32_t value, int index) {
    return static_cast<std::uint8_t>(value >> (8 * index));
  }

  Buffer& out_;
};

inline Bytes bytes_of(std::string_view text) {
  return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

inline std::string_view text_of(Bytes data) {
  return {reinterpret_cast<const char*>(data.data()), data.size()};
}

/// Upper-case pairs with spaces between: "0A 4B 03".
std::string to_hex(Bytes data);
/// Pairs in either case, with or without spaces between. Nothing for any other text.
std::optional<Buffer> from_hex(std::string_view text);

}  // namespace fieldmux
