// Cut a stream, which may arrive in any pieces, into the lines or elements of a text dialect.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <tl/expected.hpp>

#include "protocols/can/bad_input.hpp"
#include "protocols/core/bytes.hpp"

namespace fieldmux::can {

/// A whole line or element, valid until its splitter is called again, or why one was thrown away.
using Piece = tl::expected<std::string_view, BadInput>;

/// Lines that end in CR. A line feed between two lines is skipped.
class LineSplitter {
 public:
  static constexpr std::size_t max_line_bytes = 64;

  /// Consumes `input` up to the end of the next line, and gives that line without its CR. A line
  /// that is too long is reported once, and all of it is skipped.
  std::optional<Piece> next(Bytes& input);
  /// What has come of a line that has not ended.
  std::string_view unfinished() const {
    return state_ == State::in_line ? std::string_view(line_) : std::string_view();
  }

 private:
  enum class State { between_lines, in_line, skipping };

  State state_ = State::between_lines;
  std::string line_;
};

/// Elements in angle brackets. White space between two elements is skipped.
class ElementSplitter {
 public:
  static constexpr std::size_t max_element_bytes = 128;

  /// Consumes `input` up to the end of the next element, and gives what is between its brackets.
  /// Every `<` starts afresh, so an element that lost its end never joins the one after it.
  std::optional<Piece> next(Bytes& input);

 private:
  enum class State { between_elements, in_element, skipping };

  std::optional<Piece> take(char letter);

  State state_ = State::between_elements;
  std::string element_;
};

}  // namespace fieldmux::can
