// Text from a user or a device, made safe for a log or a terminal.
#pragma once

#include <string>
#include <string_view>

namespace fieldmux {

/// Control characters, marks that reorder text and bytes that are not UTF-8 become escapes, unless
/// they are `kept`. So the result is valid UTF-8.
std::string printable(std::string_view text, std::string_view kept = {});

}  // namespace fieldmux
