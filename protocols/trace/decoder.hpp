// Puts one source's pieces together into messages, and gives each its words. Every byte that it is
// given ends up in exactly one line.
#pragma once

#include <map>
#include <tuple>
#include <vector>

#include "protocols/trace/line.hpp"

namespace fieldmux::trace {

class Decoder {
 public:
  /// Streams that are in the middle of a message. One more, and all are given up.
  static constexpr std::size_t max_unfinished = 256;

  explicit Decoder(Source source) : source_(std::move(source)) {}

  void take(Piece piece, std::vector<Line>& lines);
  /// Gives up the messages whose rest is overdue. All pieces up to `now` must have been taken.
  void advance(TimePoint now, std::vector<Line>& lines);

 private:
  /// The peer's address and port, the own port, and the direction.
  using Stream = std::tuple<std::array<std::uint8_t, 16>, std::uint16_t, std::uint16_t, Direction>;

  void take_stream(Piece piece, std::vector<Line>& lines);
  void give_up(const Stream& stream, std::vector<Line>& lines);
  Line leftover(Piece piece) const;

  Source source_;
  std::map<Stream, Piece> unfinished_;
};

}  // namespace fieldmux::trace
