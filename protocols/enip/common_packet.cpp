#include "protocols/enip/common_packet.hpp"

namespace fieldmux::enip {
namespace {

enum class ItemType : std::uint16_t {
  null_address = 0x0000,
  connected_address = 0x00A1,
  connected_data = 0x00B1,
  unconnected_data = 0x00B2,
  to_target = 0x8000,
  to_originator = 0x8001,
  sequenced_address = 0x8002,
};

constexpr std::uint16_t internet_family = 2;
constexpr std::size_t socket_address_bytes = 16;
/// An interface handle and a timeout, neither of which CIP uses.
constexpr std::size_t preamble_bytes = 6;

struct Item {
  ItemType type;
  Reader data;
};

Item read_item(Reader& in) { return {ItemType{in.u16le()}, Reader(in.bytes(in.u16le()))}; }

Writer& begin_item(Writer& out, ItemType type, std::size_t bytes) {
  return out.u16le(static_cast<std::uint16_t>(type)).u16le(static_cast<std::uint16_t>(bytes));
}

bool read_extra_item(Reader& in, ExplicitPacket& packet) {
  Item item = read_item(in);
  if (item.type != ItemType::to_target && item.type != ItemType::to_originator) {
    return in.ok();
  }
  if (item.data.remaining() != socket_address_bytes) {
    return false;
  }
  item.data.u16be();
  const std::uint16_t port = item.data.u16be();
  auto& slot = item.type == ItemType::to_target ? packet.to_target : packet.to_originator;
  slot = SocketAddress{Ipv4{item.data.u32be()}, port};
  return true;
}

}  // namespace

std::optional<ExplicitPacket> parse_explicit_packet(Bytes payload) {
  Reader in(payload);
  in.bytes(preamble_bytes);
  const std::size_t count = in.u16le();
  Item address = read_item(in);
  Item data = read_item(in);
  ExplicitPacket packet;
  if (address.type == ItemType::connected_address && data.type == ItemType::connected_data) {
    packet.connected = Connected{ConnectionId{address.data.u32le()}, data.data.u16le()};
  } else if (address.type != ItemType::null_address || data.type != ItemType::unconnected_data) {
    return std::nullopt;
  }
  for (std::size_t i = 2; i < count; ++i) {
    if (!read_extra_item(in, packet)) {
      return std::nullopt;
    }
  }
  if (count < 2 || !in.finished() || !address.data.finished() || data.data.remaining() == 0) {
    return std::nullopt;
  }
  Writer(packet.message).bytes(data.data.rest());
  return packet;
}

Buffer encode_explicit_packet(const ExplicitPacket& packet) {
  Buffer payload;
  Writer out(payload);
  out.extend(preamble_bytes);
  out.u16le(
      static_cast<std::uint16_t>(2 + (packet.to_target ? 1 : 0) + (packet.to_originator ? 1 : 0)));
  if (packet.connected) {
    begin_item(out, ItemType::connected_address, 4)
        .u32le(static_cast<std::uint32_t>(packet.connected->id));
    begin_item(out, ItemType::connected_data, 2 + packet.message.size())
        .u16le(packet.connected->count);
  } else {
    begin_item(out, ItemType::null_address, 0);
    begin_item(out, ItemType::unconnected_data, packet.message.size());
  }
  out.bytes(packet.message);
  if (packet.to_target) {
    write_socket_address(begin_item(out, ItemType::to_target, socket_address_bytes),
                         *packet.to_target);
  }
  if (packet.to_originator) {
    write_socket_address(begin_item(out, ItemType::to_originator, socket_address_bytes),
                         *packet.to_originator);
  }
  return payload;
}

void write_socket_address(Writer& out, SocketAddress address) {
  out.u16be(internet_family).u16be(address.port).u32be(address.address.value).extend(8);
}

std::optional<IoPacket> parse_io_packet(Bytes datagram) {
  Reader in(datagram);
  const std::size_t count = in.u16le();
  Item address = read_item(in);
  Item data = read_item(in);
  const IoPacket packet{ConnectionId{address.data.u32le()}, address.data.u32le(), data.data.rest()};
  if (count != 2 || !in.finished() || address.type != ItemType::sequenced_address ||
      !address.data.finished() || data.type != ItemType::connected_data) {
    return std::nullopt;
  }
  return packet;
}

void write_io_packet(Writer& out, const IoPacket& packet) {
  out.u16le(2);
  begin_item(out, ItemType::sequenced_address, 8)
      .u32le(static_cast<std::uint32_t>(packet.id))
      .u32le(packet.sequence);
  begin_item(out, ItemType::connected_data, packet.payload.size()).bytes(packet.payload);
}

}  // namespace fieldmux::enip
