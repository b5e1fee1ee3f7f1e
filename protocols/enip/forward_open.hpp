// The Connection Manager's messages that open and close connections, for both ends.
//
// The originator is the scanner and the target the adapter, so outputs travel `to_target`.
#pragma once

#include "protocols/cip/message.hpp"
#include "protocols/core/time.hpp"
#include "protocols/enip/identifiers.hpp"

namespace fieldmux::enip {

inline constexpr cip::ClassId connection_manager_class{0x06};
inline constexpr cip::Service forward_close_service{0x4E};
inline constexpr cip::Service unconnected_send_service{0x52};
inline constexpr cip::Service forward_open_service{0x54};
inline constexpr cip::Service large_forward_open_service{0x5B};

inline constexpr std::uint8_t max_timeout_multiplier = 7;
/// However short its timeout, a new connection waits this long for its first packet.
inline constexpr Duration first_packet_timeout = 10s;

/// `multiplier` is the code on the wire, at most `max_timeout_multiplier`.
constexpr Duration connection_timeout(Duration interval, std::uint8_t multiplier) {
  return interval * (4 << multiplier);
}

/// What names a connection from its opening to its closing.
struct Triad {
  std::uint16_t connection_serial = 0;
  std::uint16_t vendor = 0;
  std::uint32_t originator_serial = 0;

  bool operator==(const Triad&) const = default;
};

enum class Delivery : std::uint8_t { null = 0, multicast = 1, point_to_point = 2 };
enum class Priority : std::uint8_t { low = 0, high = 1, scheduled = 2, urgent = 3 };
enum class Trigger : std::uint8_t { cyclic = 0, change_of_state = 1, application = 2 };

/// What is asked for one direction.
struct Direction {
  ConnectionId id{};
  std::chrono::microseconds rpi{};
  /// With the sequence count and any run/idle header.
  std::uint16_t bytes = 0;
  Delivery delivery = Delivery::point_to_point;
  Priority priority = Priority::scheduled;
  bool variable_size = false;
  bool redundant_owner = false;
};

struct ForwardOpen {
  Triad triad;
  std::uint8_t timeout_multiplier = 0;
  Direction to_target;
  Direction to_originator;
  std::uint8_t transport_class = 1;
  Trigger trigger = Trigger::cyclic;
  bool server = false;
  Buffer path;
};

/// The data of a successful reply.
struct Opened {
  ConnectionId to_target_id{};
  ConnectionId to_originator_id{};
  Triad triad;
  std::chrono::microseconds to_target_interval{};
  std::chrono::microseconds to_originator_interval{};
};

/// Takes either form, as the request's service says.
std::optional<ForwardOpen> parse_forward_open(const cip::Request& request);
/// The whole request. It has the large form only if a size needs it, since old devices lack it.
Buffer encode_forward_open(const ForwardOpen& open);

std::optional<Opened> parse_opened(Bytes data);
Buffer encode_opened(const Opened& opened);

/// The triad alone says which connection is meant.
std::optional<Triad> parse_forward_close(Bytes data);
/// The whole request.
Buffer encode_forward_close(const Triad& triad, Bytes path);

/// The data of a refusal, and of the reply to a Forward_Close.
Buffer encode_triad_reply(const Triad& triad);

}  // namespace fieldmux::enip
