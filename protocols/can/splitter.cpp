#include "protocols/can/splitter.hpp"

#include <utility>

namespace fieldmux::can {
namespace {

char take_letter(Bytes& input) {
  const auto letter = static_cast<char>(input.front());
  input = input.subspan(1);
  return letter;
}

bool is_space(char letter) {
  return letter == ' ' || letter == '\t' || letter == '\r' || letter == '\n';
}

Piece discarded(BadInput reason) { return tl::unexpected(reason); }

}  // namespace

std::optional<Piece> LineSplitter::next(Bytes& input) {
  while (!input.empty()) {
    const char letter = take_letter(input);
    if (state_ == State::between_lines) {
      if (letter == '\n') {
        continue;
      }
      line_.clear();
      state_ = State::in_line;
    }
    if (letter == '\r') {
      if (std::exchange(state_, State::between_lines) == State::in_line) {
        return Piece(line_);
      }
    } else if (state_ == State::in_line) {
      if (line_.size() == max_line_bytes) {
        state_ = State::skipping;
        return discarded(BadInput::too_long);
      }
      line_.push_back(letter);
    }
  }
  return std::nullopt;
}

std::optional<Piece> ElementSplitter::next(Bytes& input) {
  while (!input.empty()) {
    if (auto piece = take(take_letter(input))) {
      return piece;
    }
  }
  return std::nullopt;
}

std::optional<Piece> ElementSplitter::take(char letter) {
  if (letter == '<') {
    element_.clear();
    if (std::exchange(state_, State::in_element) == State::in_element) {
      return discarded(BadInput::malformed);
    }
  } else if (state_ == State::in_element) {
    if (letter == '>') {
      state_ = State::between_elements;
      return Piece(element_);
    }
    if (element_.size() == max_element_bytes) {
      state_ = State::skipping;
      return discarded(BadInput::too_long);
    }
    element_.push_back(letter);
  } else if (state_ == State::between_elements && !is_space(letter)) {
    state_ = State::skipping;
    return discarded(BadInput::malformed);
  }
  return std::nullopt;
}

}  // namespace fieldmux::can
