// The header in front of every message on port 44818, and the cutting of a stream into messages.
#pragma once

#include <optional>

#include "protocols/core/bytes.hpp"
#include "protocols/enip/identifiers.hpp"

namespace fieldmux::enip {

inline constexpr std::size_t header_bytes = 24;
inline constexpr std::size_t max_payload_bytes = 8192;
/// The longest CIP message. It leaves room in a payload for the items around it.
inline constexpr std::size_t max_message_bytes = 8000;
inline constexpr std::uint16_t protocol_version = 1;

enum class Command : std::uint16_t {
  nop = 0x00,
  list_services = 0x04,
  list_identity = 0x63,
  list_interfaces = 0x64,
  register_session = 0x65,
  unregister_session = 0x66,
  send_rr_data = 0x6F,
  send_unit_data = 0x70,
};

enum class EncapsulationStatus : std::uint32_t {
  success = 0x00,
  unknown_command = 0x01,
  bad_data = 0x03,
  bad_handle = 0x64,
  bad_length = 0x65,
  bad_version = 0x69,
};

struct Header {
  Command command{};
  SessionHandle session{};
  EncapsulationStatus status{};
  /// The sender's own eight bytes, which a reply echoes.
  std::uint64_t context = 0;
  std::uint32_t options = 0;
};

/// It points into what it was parsed from.
struct Message {
  Header header;
  Bytes payload;
  /// The header announces more than `max_payload_bytes`, so the payload is left out.
  bool too_long = false;
};

/// Nothing unless the datagram is exactly one message.
std::optional<Message> parse_datagram(Bytes datagram);
Buffer encode_message(const Header& header, Bytes payload = {});

/// Reassembles messages from a TCP stream. It holds what it was given and has not handed on.
class Framer {
 public:
  void append(Bytes data);
  /// The next whole message, valid until `append` or `clear`. The stream is of no use after one
  /// that is `too_long`.
  std::optional<Message> next();
  void clear();

 private:
  Buffer buffer_;
  std::size_t taken_ = 0;
};

}  // namespace fieldmux::enip
