#include "protocols/enip/adapter/network_objects.hpp"

#include "protocols/cip/epath.hpp"

namespace fieldmux::enip {
namespace {

constexpr cip::ClassId tcp_ip_class{0xF5};
constexpr cip::ClassId ethernet_link_class{0xF6};
constexpr std::uint16_t revision = 4;
constexpr std::size_t max_domain_bytes = 48;
constexpr std::size_t max_host_name_bytes = 64;

using Network = const NetworkInterface&;

struct Row {
  cip::AttributeId id;
  void (*write)(Writer& out, Network network);
};

void write_string(Writer& out, const std::string& text) {
  out.u16le(static_cast<std::uint16_t>(text.size())).bytes(bytes_of(text)).extend(text.size() % 2);
}

void write_link_path(Writer& out, Network /*network*/) {
  const Buffer path = cip::encode_epath(
      {cip::LogicalSegment{cip::Logical::class_id, static_cast<std::uint32_t>(ethernet_link_class)},
       cip::LogicalSegment{cip::Logical::instance, 1}});
  out.u16le(static_cast<std::uint16_t>(path.size() / 2)).bytes(path);
}

void write_configuration(Writer& out, Network network) {
  out.u32le(network.address.value).u32le(network.mask.value).u32le(network.gateway.value);
  out.u32le(network.name_servers[0].value).u32le(network.name_servers[1].value);
  write_string(out, network.domain.substr(0, max_domain_bytes));
}

void write_host_name(Writer& out, Network network) {
  write_string(out, network.host_name.substr(0, max_host_name_bytes));
}

void write_multicast(Writer& out, Network network) {
  out.u8(0).u8(0).u16le(multicast_groups_per_device).u32le(network.first_multicast_group().value);
}

void write_link_flags(Writer& out, Network network) {
  const std::uint32_t negotiation = network.negotiated ? 3 : 4;
  out.u32le((network.link_up ? 1 : 0) | (network.full_duplex ? 2 : 0) | negotiation << 2);
}

void write_link_capability(Writer& out, Network network) {
  constexpr std::uint32_t can_negotiate = 0x02;
  out.u32le(network.negotiated ? can_negotiate : 0).u8(0);
}

// Get_Attributes_All has no gaps, so the features that are absent (safety in 7, conflict detection
// in 10 and 11, quick connect in 12) read as zeros.
constexpr Row tcp_ip_rows[] = {
    {1, [](Writer& out, Network) { out.u32le(1); }},
    {2, [](Writer& out, Network network) { out.u32le(network.dhcp ? 0x04 : 0); }},
    {3, [](Writer& out, Network network) { out.u32le(network.dhcp ? 2 : 0); }},
    {4, write_link_path},
    {5, write_configuration},
    {6, write_host_name},
    {7, [](Writer& out, Network) { out.extend(6); }},
    {8, [](Writer& out, Network) { out.u8(1); }},
    {9, write_multicast},
    {10, [](Writer& out, Network) { out.u8(0); }},
    {11, [](Writer& out, Network) { out.extend(35); }},
    {12, [](Writer& out, Network) { out.u8(0); }},
};

constexpr Row ethernet_link_rows[] = {
    {1, [](Writer& out, Network network) { out.u32le(network.megabits_per_second); }},
    {2, write_link_flags},
    {3, [](Writer& out, Network network) { out.bytes(network.mac); }},
    {11, write_link_capability},
};

cip::Instance& add_rows(cip::Router& router, cip::ClassId id, std::span<const Row> rows,
                        const std::function<NetworkInterface()>& network) {
  cip::Instance& instance = router.object(id, revision).instance(1);
  for (const Row& row : rows) {
    const auto get = [write = row.write, network](Writer& out) {
      write(out, network());
      return cip::Status::success;
    };
    instance.attributes.push_back({row.id, get});
  }
  return instance;
}

}  // namespace

void add_network_objects(cip::Router& router, const std::function<NetworkInterface()>& network,
                         cip::Attribute::Getter get_timeout, cip::Attribute::Setter set_timeout) {
  cip::Instance& tcp_ip = add_rows(router, tcp_ip_class, tcp_ip_rows, network);
  tcp_ip.attributes.push_back({13, std::move(get_timeout), std::move(set_timeout)});
  tcp_ip.all = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13};
  add_rows(router, ethernet_link_class, ethernet_link_rows, network).all = {1, 2, 3};
}

}  // namespace fieldmux::enip
