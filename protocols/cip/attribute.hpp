// One row of a CIP object's attribute table, and makers for the rows that hold a number.
#pragma once

#include <concepts>
#include <functional>

#include "protocols/cip/message.hpp"

namespace fieldmux::cip {

struct Attribute {
  /// Appends the value. What it appended is dropped if it fails.
  using Getter = std::function<Status(Writer& out)>;
  /// Checks the whole value before it changes anything.
  using Setter = std::function<Response(Bytes value)>;

  AttributeId id = 0;
  /// Empty when the attribute is write-only.
  Getter get;
  /// Empty when the attribute is read-only.
  Setter set;
};

constexpr Status check_size(Bytes value, std::size_t wanted_bytes) {
  if (value.size() == wanted_bytes) {
    return Status::success;
  }
  return value.size() < wanted_bytes ? Status::not_enough_data : Status::too_much_data;
}

/// A USINT, UINT or UDINT, as wide as the type that `read` returns.
template <std::invocable Read>
Attribute::Getter get_number(Read read) {
  return [read = std::move(read)](Writer& out) {
    const auto value = read();
    static_assert(sizeof value <= 4);
    const auto number = static_cast<std::uint32_t>(value);
    if constexpr (sizeof value == 1) {
      out.u8(static_cast<std::uint8_t>(number));
    } else if constexpr (sizeof value == 2) {
      out.u16le(static_cast<std::uint16_t>(number));
    } else {
      out.u32le(number);
    }
    return Status::success;
  };
}

template <typename Number>
Attribute::Getter get_constant(Number value) {
  return get_number([value] { return value; });
}

/// `variable` must outlive the table.
template <typename Number>
Attribute::Getter get_variable(const Number& variable) {
  return get_number([&variable] { return variable; });
}

/// These call `write` only with a value of the right size.
Attribute::Setter set_u8(std::function<Response(std::uint8_t)> write);
Attribute::Setter set_u16(std::function<Response(std::uint16_t)> write);

}  // namespace fieldmux::cip
