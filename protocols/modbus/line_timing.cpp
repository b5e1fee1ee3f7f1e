#include "protocols/modbus/line_timing.hpp"

namespace fieldmux::modbus {
namespace {

constexpr Duration shortest_gap = 1750us;
/// Devices time the gap by the standard's character, even on a line whose own is shorter.
constexpr unsigned standard_character_bits = 11;

}  // namespace

LineTiming::LineTiming(const WireSettings& wire) {
  if (is_serial(wire.framing)) {
    character = serial::character_time(wire.line);
    const Duration standard = serial::bit_time(wire.line, standard_character_bits);
    gap = std::max(shortest_gap, (std::max(character, standard) * 7 + Duration(1)) / 2);
  } else if (wire.framing == Framing::rtu_over_tcp) {
    // There is usually a serial line at the far end, of a speed that is not known here.
    gap = shortest_gap;
  }
  settle = gap + wire.burst_gap;
}

}  // namespace fieldmux::modbus
