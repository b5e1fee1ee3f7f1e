// The release, as the program and its protocols report it.
#pragma once

#include <string_view>

namespace fieldmux {

inline constexpr std::string_view version = "0.1.0";

}  // namespace fieldmux
