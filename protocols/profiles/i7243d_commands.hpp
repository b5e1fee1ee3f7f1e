// The commands that a client writes to an I-7243D's command area (its manual, chapter 6).
#pragma once

#include <tl/expected.hpp>

#include "protocols/core/bytes.hpp"
#include "protocols/devicenet/master/scan_list.hpp"

namespace fieldmux::i7243d {

/// Of the inputs, and of the outputs.
inline constexpr std::size_t area_bytes = 512;
inline constexpr std::size_t max_map_entries = 200;
/// By the box's code for each.
inline constexpr std::array<std::uint32_t, 3> bitrates{125'000, 250'000, 500'000};
/// It closes a map entry.
inline constexpr std::uint8_t end_mark = 0x0D;

/// The box counts the explicit connection as type 0, and the kinds of I/O from 1.
constexpr std::uint8_t type_of(std::optional<devicenet::IoKind> kind) {
  return kind ? static_cast<std::uint8_t>(static_cast<int>(*kind) + 1) : 0;
}
constexpr std::optional<devicenet::IoKind> kind_of(std::size_t type) {
  return type == 0 ? std::nullopt : std::optional(static_cast<devicenet::IoKind>(type - 1));
}
inline constexpr std::size_t connection_types = 5;

/// What a command asks for.
struct Effect {
  /// The manual's name for the command.
  std::string_view name;
  /// The whole list as it is to be.
  devicenet::ScanList list;
  std::optional<devicenet::MacId> master_mac;
  std::optional<std::uint32_t> bitrate;
  bool clears_outputs = false;
  bool resets = false;
};

/// `command` is the registers' values. The error says why it is malformed or impossible.
tl::expected<Effect, std::string> interpret(Bytes command, const devicenet::ScanList& list);

}  // namespace fieldmux::i7243d
