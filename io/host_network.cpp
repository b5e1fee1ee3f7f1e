#include "io/host_network.hpp"

#include <arpa/inet.h>
#include <linux/ethtool.h>
#include <linux/rtnetlink.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <sys/ioctl.h>

#include <algorithm>
#include <climits>
#include <cstring>
#include <fstream>
#include <sstream>

#include "io/descriptor.hpp"

namespace fieldmux::io {
namespace {

using enip::Ipv4;
using enip::NetworkInterface;

/// Takes a netlink structure from the front of `data`. Zeros when it is too short.
template <class Structure>
Structure front_of(Bytes data) {
  Structure value{};
  std::memcpy(&value, data.data(), data.size() < sizeof value ? 0 : sizeof value);
  return value;
}

NetworkInterface parse_address(Bytes message, NetworkInterface interface) {
  const auto header = front_of<ifaddrmsg>(message);
  interface.index = static_cast<int>(header.ifa_index);
  interface.mask = {static_cast<std::uint32_t>(~0ULL << (32 - header.ifa_prefixlen))};
  // Only a lease has an end.
  interface.dhcp = (header.ifa_flags & IFA_F_PERMANENT) == 0;
  for (std::size_t at = sizeof header; at + sizeof(rtattr) <= message.size();) {
    const auto item = front_of<rtattr>(message.subspan(at));
    if (item.rta_type == IFA_LOCAL) {
      interface.address = {Reader(message.subspan(at + sizeof item)).u32be()};
    }
    at += std::max<std::size_t>(RTA_ALIGN(item.rta_len), sizeof item);
  }
  return interface;
}

/// `getifaddrs` would be shorter, but does not tell a lease from a static address.
std::vector<NetworkInterface> list_addresses(const NetworkInterface& common) {
  const Descriptor socket(::socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE));
  struct Request {
    nlmsghdr header{sizeof(Request), RTM_GETADDR, NLM_F_REQUEST | NLM_F_DUMP};
    ifaddrmsg family{AF_INET};
  } request;
  ::send(socket.get(), &request, sizeof request, 0);
  std::vector<NetworkInterface> found;
  Buffer input(std::size_t{32} * 1024);
  for (ssize_t size = 0;
       (size = ::recv(socket.get(), input.data(), input.size(), MSG_DONTWAIT)) > 0;) {
    for (Reader in(Bytes(input).first(size)); in.remaining() > 0;) {
      const auto header = front_of<nlmsghdr>(in.bytes(sizeof(nlmsghdr)));
      if (header.nlmsg_type != RTM_NEWADDR) {
        return found;
      }
      found.push_back(
          parse_address(in.bytes(NLMSG_ALIGN(header.nlmsg_len) - sizeof header), common));
    }
  }
  return found;
}

Ipv4 default_gateway(std::string_view interface) {
  std::ifstream table("/proc/net/route");
  for (std::string line; std::getline(table, line);) {
    std::string name;
    std::uint32_t destination = 1;
    std::uint32_t gateway = 0;
    std::istringstream(line) >> name >> std::hex >> destination >> gateway;
    if (name == interface && destination == 0) {
      return {ntohl(gateway)};
    }
  }
  return {};
}

void read_link(NetworkInterface& interface) {
  const Descriptor socket(::socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  ifreq request{};
  ::if_indextoname(interface.index, request.ifr_name);
  interface.gateway = default_gateway(request.ifr_name);
  interface.link_up =
      ::ioctl(socket.get(), SIOCGIFFLAGS, &request) == 0 && (request.ifr_flags & IFF_RUNNING) != 0;
  if (::ioctl(socket.get(), SIOCGIFHWADDR, &request) == 0) {
    std::memcpy(interface.mac.data(), request.ifr_hwaddr.sa_data, interface.mac.size());
  }
  ethtool_cmd link{.cmd = ETHTOOL_GSET};
  request.ifr_data = reinterpret_cast<char*>(&link);
  const bool known = ::ioctl(socket.get(), SIOCETHTOOL, &request) == 0;
  const std::uint32_t speed = ethtool_cmd_speed(&link);
  interface.megabits_per_second = speed > INT_MAX ? 0 : speed;
  interface.full_duplex = !known || link.duplex != DUPLEX_HALF;
  interface.negotiated = link.autoneg == AUTONEG_ENABLE;
}

void read_names(NetworkInterface& interface) {
  std::array<char, HOST_NAME_MAX + 1> name{};
  ::gethostname(name.data(), name.size() - 1);
  interface.host_name = name.data();
  std::ifstream file("/etc/resolv.conf");
  std::size_t servers = 0;
  for (std::string line; std::getline(file, line);) {
    std::string key;
    std::string value;
    std::istringstream(line) >> key >> value;
    const auto address = IpAddress::parse(value);
    if (key == "domain" || key == "search") {
      interface.domain = value;
    } else if (key == "nameserver" && address && address->is_v4() &&
               servers < interface.name_servers.size()) {
      interface.name_servers[servers++] = Ipv4::of(*address);
    }
  }
}

}  // namespace

HostNetwork HostNetwork::read() {
  HostNetwork network;
  read_names(network.common_);
  network.interfaces_ = list_addresses(network.common_);
  std::ranges::for_each(network.interfaces_, read_link);
  return network;
}

NetworkInterface HostNetwork::interface_at(Ipv4 local) const {
  auto found = std::ranges::find(interfaces_, local, &NetworkInterface::address);
  if (found == interfaces_.end()) {
    found =
        std::ranges::find_if(interfaces_, [&](const auto& one) { return one.on_subnet(local); });
  }
  NetworkInterface interface = found != interfaces_.end() ? *found : common_;
  interface.address = local;
  return interface;
}

}  // namespace fieldmux::io
