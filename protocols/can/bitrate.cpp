#include "protocols/can/bitrate.hpp"

#include <algorithm>
#include <array>

namespace fieldmux::can {
namespace {

constexpr std::array<std::uint32_t, 9> coded_bitrates{10'000,  20'000,  50'000,  100'000,  125'000,
                                                      250'000, 500'000, 800'000, 1'000'000};

/// The controller halves its clock ahead of the prescaler.
constexpr std::uint32_t quanta_per_second = 8'000'000;
constexpr std::uint32_t max_prescaler = 64;
constexpr std::uint32_t max_first_segment = 16;

/// 16 quanta come first because they put the sample point at the usual 87.5%.
constexpr std::array<std::uint32_t, 18> quanta_per_bit{16, 15, 14, 13, 12, 11, 10, 9,  8,
                                                       17, 18, 19, 20, 21, 22, 23, 24, 25};

/// A bit is one quantum to synchronise and two segments, with the sample point between them.
BitTiming timing_for(std::uint32_t prescaler, std::uint32_t quanta) {
  const std::uint32_t first_segment = std::min(quanta - 3, max_first_segment);
  const std::uint32_t second_segment = quanta - 1 - first_segment;
  return {static_cast<std::uint8_t>(prescaler - 1),
          static_cast<std::uint8_t>((second_segment - 1) << 4 | (first_segment - 1))};
}

}  // namespace

std::optional<std::uint32_t> bitrate_of(RateCode code) {
  const auto index = static_cast<std::size_t>(code);
  if (index >= coded_bitrates.size()) {
    return std::nullopt;
  }
  return coded_bitrates[index];
}

RateCode rate_code_of(std::uint32_t bitrate) {
  const auto* const found = std::find(coded_bitrates.begin(), coded_bitrates.end(), bitrate);
  return found == coded_bitrates.end() ? RateCode::user_defined
                                       : static_cast<RateCode>(found - coded_bitrates.begin());
}

std::optional<std::uint32_t> bitrate_of(BitTiming timing) {
  const std::uint32_t prescaler = (timing.btr0 & 0x3F) + 1;
  const std::uint32_t first_segment = (timing.btr1 & 0x0F) + 1;
  const std::uint32_t second_segment = (timing.btr1 >> 4 & 0x07) + 1;
  const std::uint32_t divisor = prescaler * (1 + first_segment + second_segment);
  const std::uint32_t bitrate = (quanta_per_second + divisor / 2) / divisor;
  if (bitrate > coded_bitrates.back()) {
    return std::nullopt;
  }
  return bitrate;
}

std::optional<BitTiming> bit_timing_of(std::uint32_t bitrate) {
  for (const std::uint32_t quanta : quanta_per_bit) {
    for (std::uint32_t prescaler = 1; prescaler <= max_prescaler; ++prescaler) {
      const BitTiming timing = timing_for(prescaler, quanta);
      if (bitrate_of(timing) == bitrate) {
        return timing;
      }
    }
  }
  return std::nullopt;
}

}  // namespace fieldmux::can
