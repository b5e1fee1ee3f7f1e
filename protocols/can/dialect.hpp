// The ways in which a client of a `can_server` can write frames.
#pragma once

#include <array>
#include <cstddef>
#include <string_view>

namespace fieldmux::can {

enum class Dialect { i7540d, socketcand, slcan };

inline constexpr std::array<std::string_view, 3> dialect_names{"i7540d", "socketcand", "slcan"};

constexpr std::string_view name_of(Dialect dialect) {
  return dialect_names[static_cast<std::size_t>(dialect)];
}

}  // namespace fieldmux::can
