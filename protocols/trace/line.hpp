// Recorded traffic: the pieces that a tap hands over, and the lines that they are decoded into.
#pragma once

#include <memory>

#include "protocols/can/frame.hpp"
#include "protocols/core/address.hpp"
#include "protocols/core/time.hpp"

namespace fieldmux::trace {

/// As fieldmux sees it.
enum class Direction : std::uint8_t { in, out };

/// What a source's bytes are.
enum class Format : std::uint8_t { can, devicenet, mbap, rtu, ascii, enip, serial };

constexpr bool is_can(Format format) {
  return format == Format::can || format == Format::devicenet;
}

struct Source {
  /// "bus dnet".
  std::string name;
  Format format{};
  /// The way in which its Modbus requests travel.
  Direction requests = Direction::out;

  bool operator==(const Source&) const = default;
};

struct Socket {
  IpAddress address;
  std::uint16_t port = 0;

  bool operator==(const Socket&) const = default;
};

/// The ends of a connection or of a datagram. A bus and a serial line have none.
struct Ends {
  enum class Transport : std::uint8_t { none, tcp, udp };

  Transport transport = Transport::none;
  Socket own;
  Socket peer;
};

/// A CAN frame, a datagram, or any part of a stream.
struct Piece {
  TimePoint at;
  Direction direction{};
  Ends ends;
  can::Frame frame;
  Buffer data;
  /// How many pieces its source had dropped by then.
  std::uint64_t dropped_before = 0;
};

/// One message, or bytes that are none.
struct Line {
  Piece piece;
  std::string words;
  /// False for noise, and for a message that is cut short.
  bool is_message = true;
  // The recorder fills in the rest.
  std::shared_ptr<const Source> source;
  std::uint64_t number = 0;
  std::chrono::system_clock::time_point time;
};

/// A CAN identifier as candump writes it.
std::string id_text(can::CanId id);
/// The peer's address and port, a CAN frame's identifier, or nothing.
std::string peer_of(const Line& line);
std::string hex_of(const Line& line);
/// Whether its words, its bytes or its peer contain `lower_text`, in either case.
bool mentions(const Line& line, std::string_view lower_text);

}  // namespace fieldmux::trace
