#include "protocols/enip/adapter/discovery.hpp"

#include "protocols/enip/common_packet.hpp"

namespace fieldmux::enip {
namespace {

constexpr std::uint16_t service_item = 0x0100;
constexpr std::uint16_t cip_on_tcp_and_io_on_udp = 0x0120;
constexpr std::uint8_t operational = 3;

Buffer one_item(const Header& request, std::uint16_t type, Bytes item) {
  Buffer payload;
  Writer(payload).u16le(1).u16le(type).u16le(static_cast<std::uint16_t>(item.size())).bytes(item);
  return encode_message(request, payload);
}

}  // namespace

Buffer Discovery::reply(const Header& request, Ipv4 local) const {
  Buffer item;
  Writer out(item);
  switch (request.command) {
    case Command::list_interfaces:
      out.u16le(0);
      return encode_message(request, item);
    case Command::list_services:
      out.u16le(protocol_version).u16le(cip_on_tcp_and_io_on_udp);
      out.bytes(bytes_of("Communications")).extend(2);
      return one_item(request, service_item, item);
    case Command::list_identity:
      write_socket_address(out.u16le(protocol_version), {local, tcp_port_});
      out.bytes(
          router_.serve({cip::Service::get_attributes_all, {cip::ClassId::identity, 1}}).data);
      out.u8(operational);
      return one_item(request, identity_item, item);
    default:
      return {};
  }
}

void Discovery::receive(const Arrival& arrival, Bytes datagram, TimePoint now) {
  const std::optional<Message> message = parse_datagram(datagram);
  // A reply has a payload or a status. Answering one could set two adapters talking for ever.
  if (!message || !message->payload.empty() || message->header.options != 0 ||
      message->header.status != EncapsulationStatus::success) {
    return host_.discarded(BadInput::malformed);
  }
  if (arrival.broadcast && message->header.command == Command::list_identity) {
    return delay(arrival, message->header, now);
  }
  const Buffer answer = reply(message->header, arrival.local);
  if (answer.empty()) {
    return host_.discarded(BadInput::unknown_command);
  }
  host_.send_datagram(arrival.local, arrival.from, answer);
}

void Discovery::delay(const Arrival& arrival, const Header& request, TimePoint now) {
  for (const auto& entry : delayed_) {
    if (entry.second.first.from == arrival.from && entry.second.second.context == request.context) {
      return;
    }
  }
  if (delayed_.size() >= max_delayed_replies) {
    return host_.discarded(BadInput::overflow);
  }
  // Devices spread their replies over the time that the context allows, 2 s at the most.
  const auto asked = static_cast<std::uint16_t>(request.context);
  const unsigned limit = asked == 0 ? 2000 : std::clamp<unsigned>(asked, 500, 2000);
  delayed_.emplace(now + std::chrono::milliseconds(random_() % limit), std::pair{arrival, request});
}

void Discovery::advance(TimePoint now) {
  while (now >= deadline()) {
    const auto [arrival, request] = delayed_.begin()->second;
    delayed_.erase(delayed_.begin());
    host_.send_datagram(arrival.local, arrival.from, reply(request, arrival.local));
  }
}

}  // namespace fieldmux::enip
