// The header and body of an explicit message. A body starts at the service code.
#pragma once

#include <optional>

#include "protocols/cip/message.hpp"
#include "protocols/devicenet/mac_id.hpp"

namespace fieldmux::devicenet {

struct Header {
  /// The party that the CAN identifier does not name.
  MacId mac;
  /// The transaction bit, which a response echoes.
  bool xid = false;
  bool fragmented = false;

  static constexpr Header parse(std::uint8_t byte) {
    return {{static_cast<std::uint8_t>(byte & max_mac)}, (byte & 0x40) != 0, (byte & 0x80) != 0};
  }
  constexpr std::uint8_t byte() const {
    return static_cast<std::uint8_t>(mac.value | (xid ? 0x40 : 0) | (fragmented ? 0x80 : 0));
  }
};

/// How many bits a request spends on its class and on its instance.
enum class BodyFormat : std::uint8_t {
  class8_instance8 = 0,
  class8_instance16 = 1,
  class16_instance16 = 2,
  class16_instance8 = 3,
};

inline constexpr std::uint8_t response_flag = 0x80;

/// A node sends these unasked, in the form of a response.
inline constexpr cip::Service heartbeat_service{0x4D};
inline constexpr cip::Service shutdown_service{0x4E};

/// The first byte of a successful response.
constexpr std::uint8_t response_code(cip::Service service) {
  return static_cast<std::uint8_t>(service) | response_flag;
}

/// Nothing when the format cannot name the path, or the body would pass `max_explicit_bytes`.
std::optional<Buffer> encode_request(const cip::Request& request, BodyFormat format);
/// Reads the 8/8 format. Nothing when the body ends inside the path.
std::optional<cip::Request> parse_request(Bytes body);

Buffer encode_response(cip::Service service, const cip::Response& response);
/// Nothing when the body is neither an error nor the answer to `service`.
std::optional<cip::Response> parse_response(cip::Service service, Bytes body);

}  // namespace fieldmux::devicenet
