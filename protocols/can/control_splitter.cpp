#include "protocols/can/control_splitter.hpp"

#include <utility>

namespace fieldmux::can::control {
namespace {

/// Two characters tell the next command from a digit too many in this one.
constexpr std::size_t lookahead_bytes = 2;

bool starts_a_command(std::string_view text) {
  const Match match = match_command(text);
  return match.command.has_value() || match.may_grow;
}

bool is_whole(const Match& match, std::string_view text) {
  return match.command.has_value() && match.size == text.size();
}

}  // namespace

std::vector<Request> Splitter::receive(Bytes input, TimePoint now) {
  std::vector<Request> requests;
  const auto keep = [&requests](std::optional<Request> request) {
    if (request) {
      requests.push_back(std::move(*request));
    }
  };
  for (const char letter : text_of(input)) {
    keep(letter == '\r' || letter == '\n' ? flush() : take(letter));
  }

  const Match match = match_command(text_);
  const bool whole = is_whole(match, text_);
  if (whole && !match.may_grow && !changes_something(*match.command)) {
    keep(flush());
  } else if (whole || skipping_) {
    deadline_ = now + settle_time;
  } else if (!text_.empty()) {
    deadline_ = now + patience;
  }
  return requests;
}

std::optional<Request> Splitter::flush() {
  deadline_ = never;
  if (const auto reason = std::exchange(skipping_, std::nullopt)) {
    return Request(tl::unexpected(*reason));
  }
  if (text_.empty()) {
    return std::nullopt;
  }
  const std::string text = std::exchange(text_, {});
  Match match = match_command(text);
  if (!is_whole(match, text)) {
    return Request(tl::unexpected(BadInput::malformed));
  }
  return std::move(match.command);
}

std::optional<Request> Splitter::take(char letter) {
  if (skipping_) {
    return std::nullopt;
  }
  text_.push_back(letter);
  Match match = match_command(text_);
  if (match.may_grow) {
    return std::nullopt;
  }
  const std::string_view rest = std::string_view(text_).substr(match.size);
  if (!match.command || !starts_a_command(rest)) {
    skipping_ = match.command ? BadInput::malformed : match.command.error();
    text_.clear();
    return std::nullopt;
  }
  if (rest.size() < lookahead_bytes) {
    return std::nullopt;
  }
  text_.erase(0, match.size);
  return std::move(match.command);
}

}  // namespace fieldmux::can::control
