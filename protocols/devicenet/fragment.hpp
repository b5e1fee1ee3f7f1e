// The byte that numbers the pieces of a long message, explicit or I/O.
#pragma once

#include <cstddef>
#include <cstdint>

namespace fieldmux::devicenet {

struct Fragment {
  enum class Type : std::uint8_t { first, middle, last, ack };

  static constexpr std::uint8_t count_mask = 0x3F;

  Type type = Type::first;
  std::uint8_t count = 0;

  static constexpr Fragment parse(std::uint8_t byte) {
    return {static_cast<Type>(byte >> 6), static_cast<std::uint8_t>(byte & count_mask)};
  }
  /// Piece `index` of a message that has at least two.
  static constexpr Fragment numbered(std::size_t index, bool last) {
    const Type later = last ? Type::last : Type::middle;
    return {index == 0 ? Type::first : later, static_cast<std::uint8_t>(index & count_mask)};
  }

  constexpr std::uint8_t byte() const {
    return static_cast<std::uint8_t>(static_cast<unsigned>(type) << 6 | count);
  }
  /// A first fragment with the highest count is a message by itself.
  constexpr bool whole() const { return type == Type::first && count == count_mask; }
  constexpr bool begins() const { return whole() || (type == Type::first && count == 0); }
  constexpr bool ends() const { return whole() || type == Type::last; }
  constexpr bool follows(Fragment previous) const {
    return !previous.ends() && (type == Type::middle || type == Type::last) &&
           count == ((previous.count + 1) & count_mask);
  }

  bool operator==(const Fragment&) const = default;
};

}  // namespace fieldmux::devicenet
