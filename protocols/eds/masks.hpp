// The bits of a ConnectionN entry's first two fields, and the keys of [IO_Info].
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace fieldmux::eds {

namespace transport {
inline constexpr std::uint32_t class_1 = 1U << 1;
inline constexpr std::uint32_t cyclic = 1U << 16;
inline constexpr std::uint32_t change_of_state = 1U << 17;
inline constexpr std::uint32_t listen_only = 1U << 24;
inline constexpr std::uint32_t input_only = 1U << 25;
inline constexpr std::uint32_t exclusive_owner = 1U << 26;
}  // namespace transport

/// Where one direction has its bits in the second field.
struct DirectionBits {
  std::uint32_t fixed_size;
  int format_shift;
  std::uint32_t multicast;
  std::uint32_t unicast;
  std::uint32_t scheduled;
};
inline constexpr DirectionBits output_bits{1U << 0, 8, 1U << 17, 1U << 18, 1U << 26};
inline constexpr DirectionBits input_bits{1U << 2, 12, 1U << 21, 1U << 22, 1U << 30};

enum class Format : std::uint32_t { plain = 0, empty_is_idle = 1, heartbeat = 3, run_idle = 4 };

/// In the order of `devicenet::IoKind`.
inline constexpr std::array<std::string_view, 4> info_keys = {"PollInfo", "StrobeInfo", "COSInfo",
                                                              "CyclicInfo"};

}  // namespace fieldmux::eds
