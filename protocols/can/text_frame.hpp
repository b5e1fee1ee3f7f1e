// A frame as the I-7540D and slcan both write it: a letter, an identifier of 3 or 8 hex digits, a
// length digit, and the data in hex.
#pragma once

#include <cstddef>
#include <string_view>
#include <tl/expected.hpp>

#include "protocols/can/bad_input.hpp"
#include "protocols/can/frame.hpp"
#include "protocols/can/hex_text.hpp"

namespace fieldmux::can {

/// The two dialects disagree on what `T` means, so one can never be guessed from the other.
struct FrameLetters {
  char standard_data;
  char standard_remote;
  char extended_data;
  char extended_remote;

  constexpr bool has(char letter) const {
    return letter == standard_data || letter == standard_remote || letter == extended_data ||
           letter == extended_remote;
  }
};

inline constexpr FrameLetters i7540d_letters{'t', 'T', 'e', 'E'};
inline constexpr FrameLetters slcan_letters{'t', 'r', 'T', 'R'};

inline constexpr int i7540d_timestamp_digits = 8;
inline constexpr int slcan_timestamp_digits = 4;

/// Reads a whole line, without its CR. Where `timestamp_digits` is not 0, a timestamp of exactly
/// that size may follow the data, with or without a space. It is thrown away.
tl::expected<Frame, BadInput> parse_text_frame(std::string_view line, const FrameLetters& letters,
                                               std::size_t timestamp_digits = 0);

/// The frame up to the end of its data. The caller adds any timestamp, and the CR.
FrameText text_frame(const Frame& frame, const FrameLetters& letters);

}  // namespace fieldmux::can
