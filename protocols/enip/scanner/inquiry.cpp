#include "protocols/enip/scanner/inquiry.hpp"

#include <fmt/core.h>

#include "protocols/enip/common_packet.hpp"

namespace fieldmux::enip {
namespace {

/// The item's length, the protocol's version and the device's socket address.
constexpr std::size_t bytes_before_identity = 20;

}  // namespace

Buffer list_identity_request() {
  return encode_message({.command = Command::list_identity, .context = discovery_spread.count()});
}

std::optional<cip::Identity> parse_identity_reply(Bytes datagram) {
  const auto message = parse_datagram(datagram);
  if (!message || message->header.command != Command::list_identity) {
    return std::nullopt;
  }
  Reader in(message->payload);
  const bool has_identity = in.u16le() > 0 && in.u16le() == identity_item;
  in.bytes(bytes_before_identity);
  cip::Identity identity{in.u16le(), in.u16le(), in.u16le(), {in.u8(), in.u8()}};
  in.u16le();  // Its status.
  identity.serial = in.u32le();
  identity.name = cip::read_name(in);
  return has_identity && in.ok() ? std::optional(identity) : std::nullopt;
}

Buffer Inquiry::opening() {
  Buffer version;
  Writer(version).u16le(protocol_version).u16le(0);
  return encode_message({Command::register_session}, version);
}

Inquiry::Step Inquiry::receive(Bytes data) {
  framer_.append(data);
  const auto message = framer_.next();
  if (!message) {
    return {};
  }
  const Header& header = message->header;
  const auto end = [this](Outcome outcome) {
    return Step{session_ ? encode_message({Command::unregister_session, *session_}) : Buffer(),
                std::move(outcome)};
  };
  if (header.status != EncapsulationStatus::success) {
    return end(tl::unexpected(fmt::format("the device refused with encapsulation status 0x{:02X}",
                                          static_cast<std::uint32_t>(header.status))));
  }
  if (!session_ && header.command == Command::register_session) {
    session_ = header.session;
    return {encode_message({Command::send_rr_data, *session_}, encode_explicit_packet({request_}))};
  }
  return end(
      read_reply(session_ && header.command == Command::send_rr_data ? message->payload : Bytes()));
}

Inquiry::Outcome Inquiry::read_reply(Bytes payload) const {
  const auto packet = parse_explicit_packet(payload);
  const auto reply = packet ? cip::parse_reply(packet->message) : std::nullopt;
  if (!reply || reply->service != service_) {
    return tl::unexpected(std::string("the device sent something that is no reply to the request"));
  }
  return *reply;
}

}  // namespace fieldmux::enip
