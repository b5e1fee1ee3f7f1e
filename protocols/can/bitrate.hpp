// Bitrates as adapters name them: by a code of one digit, or by the timing registers of an SJA1000.
#pragma once

#include <cstdint>
#include <optional>

namespace fieldmux::can {

/// The I-7540D's codes. slcan has the same ones, without the last.
enum class RateCode : std::uint8_t {
  kbit_10,
  kbit_20,
  kbit_50,
  kbit_100,
  kbit_125,
  kbit_250,
  kbit_500,
  kbit_800,
  kbit_1000,
  /// Whatever the timing registers say.
  user_defined,
};

/// BTR0 and BTR1 of an SJA1000 with a 16 MHz clock.
struct BitTiming {
  std::uint8_t btr0 = 0;
  std::uint8_t btr1 = 0;

  bool operator==(const BitTiming&) const = default;
};

/// Nothing for `user_defined`.
std::optional<std::uint32_t> bitrate_of(RateCode code);

/// `user_defined` for a bitrate that has no code of its own.
RateCode rate_code_of(std::uint32_t bitrate);

/// Rounded to a whole number. Nothing above 1 Mbit/s, where classic CAN ends.
std::optional<std::uint32_t> bitrate_of(BitTiming timing);

/// Registers that give this bitrate with a late sample point, or nothing when none do.
std::optional<BitTiming> bit_timing_of(std::uint32_t bitrate);

}  // namespace fieldmux::can
