// What a scanner asks outside of any I/O connection: who is there, and one explicit request.
#pragma once

#include "protocols/cip/identity.hpp"
#include "protocols/cip/router_message.hpp"
#include "protocols/core/time.hpp"
#include "protocols/enip/encapsulation.hpp"

namespace fieldmux::enip {

/// Devices spread their replies to a broadcast over this time.
inline constexpr std::chrono::milliseconds discovery_spread{500};

Buffer list_identity_request();
/// Nothing unless the datagram is a sound reply. The name becomes printable ASCII.
std::optional<cip::Identity> parse_identity_reply(Bytes datagram);

/// One unconnected request in a session of its own, on a TCP connection that has just opened.
class Inquiry {
 public:
  using Outcome = tl::expected<cip::Reply, std::string>;

  struct Step {
    Buffer to_send;
    /// With it the inquiry is over, once `to_send` has gone.
    std::optional<Outcome> outcome;
  };

  explicit Inquiry(const cip::Request& request)
      : service_(request.service), request_(cip::encode_request(request)) {}

  static Buffer opening();
  Step receive(Bytes data);

 private:
  Outcome read_reply(Bytes payload) const;

  cip::Service service_;
  Buffer request_;
  Framer framer_;
  std::optional<SessionHandle> session_;
};

}  // namespace fieldmux::enip
