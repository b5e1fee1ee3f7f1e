// The elements of socketcand's raw mode that carry frames. Neither kind can mark a remote frame.
#pragma once

#include <chrono>
#include <string_view>
#include <tl/expected.hpp>

#include "protocols/can/bad_input.hpp"
#include "protocols/can/frame.hpp"

namespace fieldmux::can::socketcand {

/// The words of an element, in order.
class Words {
 public:
  explicit Words(std::string_view element) : rest_(element) {}

  /// Empty after the last word.
  std::string_view next();
  bool finished() const { return rest_.find_first_not_of(' ') == std::string_view::npos; }

 private:
  std::string_view rest_;
};

/// What follows "send" in `< send 123 2 11 22 >`, which goes to the server.
tl::expected<Frame, BadInput> parse_send(Words words);
void append_send(const Frame& frame, Buffer& out);

/// What follows "frame" in `< frame 123 23.424242 1122 >`, which goes to the client.
tl::expected<Frame, BadInput> parse_frame(Words words);
void append_frame(const Frame& frame, std::chrono::microseconds time, Buffer& out);

}  // namespace fieldmux::can::socketcand
