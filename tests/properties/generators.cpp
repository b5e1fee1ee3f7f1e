#include "tests/properties/generators.hpp"

#include <cstdlib>

namespace fieldmux::test {
namespace {

// RapidCheck reads this before its first property. With a fixed seed, one commit has one result.
const int seeded = ::setenv("RC_PARAMS", "seed=1 max_success=300", 0);

}  // namespace

std::uint32_t draw_number(std::uint32_t least, std::uint32_t most) {
  // At any smaller size, `inRange` keeps to the start of its range.
  const auto anywhere =
      rc::gen::resize(rc::kNominalSize, rc::gen::inRange<std::uint64_t>(least, most + 1ULL));
  const auto ends = rc::gen::element<std::uint64_t>(least, most);
  return static_cast<std::uint32_t>(
      *rc::gen::weightedOneOf<std::uint64_t>({{4, anywhere}, {1, ends}}));
}

Buffer draw_bytes(std::size_t least, std::size_t most) {
  const std::size_t size =
      draw_number(static_cast<std::uint32_t>(least), static_cast<std::uint32_t>(most));
  return *rc::gen::container<Buffer>(
      size, rc::gen::resize(rc::kNominalSize, rc::gen::arbitrary<std::uint8_t>()));
}

can::Frame draw_frame() {
  const bool extended = draw_flag();
  const can::CanId id{draw_number(0, extended ? can::max_extended_id : can::max_standard_id),
                      extended};
  if (draw_number(0, 4) == 1) {
    return {id, true, draw<std::uint8_t>(0, can::max_data_bytes)};
  }
  return can::data_frame(id, draw_bytes(0, can::max_data_bytes));
}

std::vector<Bytes> draw_pieces(Bytes stream) {
  std::vector<Bytes> pieces;
  Reader in(stream);
  for (std::uint32_t cuts = draw_number(0, 5); cuts > 0; --cuts) {
    pieces.push_back(in.bytes(draw_number(0, static_cast<std::uint32_t>(in.remaining()))));
  }
  pieces.push_back(in.rest());
  return pieces;
}

}  // namespace fieldmux::test
