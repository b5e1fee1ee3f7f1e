#include "io/udp.hpp"

#include <netinet/in.h>

#include <cstring>

#include "io/socket.hpp"

namespace fieldmux::io {
namespace {

constexpr std::size_t max_datagram_bytes = 65'536;
/// Room for the packets that arrive while the loop is held up. The kernel may grant less.
constexpr int receive_buffer_bytes = 4 << 20;

/// Room for the ancillary data of either direction.
struct alignas(cmsghdr) Control {
  std::array<char, CMSG_SPACE(sizeof(in_pktinfo)) + CMSG_SPACE(sizeof(int))> bytes{};
};

IpAddress address_of(in_addr address) {
  std::array<std::uint8_t, 4> v4{};
  std::memcpy(v4.data(), &address, v4.size());
  return IpAddress::from_v4(v4);
}

in_addr v4_of(const IpAddress& address) {
  in_addr v4{};
  std::memcpy(&v4, &address.bytes[12], sizeof v4);
  return v4;
}

template <class Value>
void append_control(msghdr& message, int type, const Value& value) {
  auto* item =
      reinterpret_cast<cmsghdr*>(static_cast<char*>(message.msg_control) + message.msg_controllen);
  item->cmsg_level = IPPROTO_IP;
  item->cmsg_type = type;
  item->cmsg_len = CMSG_LEN(sizeof value);
  std::memcpy(CMSG_DATA(item), &value, sizeof value);
  message.msg_controllen += CMSG_SPACE(sizeof value);
}

}  // namespace

UdpSocket::UdpSocket(Owner& owner, Descriptor socket, std::function<void()> readable)
    : watch_(owner, std::move(socket), std::move(readable)), input_(max_datagram_bytes) {
  set_option(descriptor(), SOL_SOCKET, SO_RCVBUF, receive_buffer_bytes);
}

std::optional<Datagram> UdpSocket::receive() {
  SocketAddress from;
  Control control;
  iovec part{input_.data(), input_.size()};
  msghdr message{from.get(), from.size(), &part, 1, control.bytes.data(), control.bytes.size()};
  const ssize_t size = ::recvmsg(descriptor(), &message, MSG_DONTWAIT);
  if (size < 0) {
    return std::nullopt;
  }
  // The port has the same place in both families.
  const std::uint16_t port = ntohs(reinterpret_cast<const sockaddr_in*>(from.get())->sin_port);
  Datagram datagram{Bytes(input_).first(size), {from.address(), port}};
  const cmsghdr* item = CMSG_FIRSTHDR(&message);
  if (item != nullptr && item->cmsg_level == IPPROTO_IP && item->cmsg_type == IP_PKTINFO) {
    in_pktinfo arrival{};
    std::memcpy(&arrival, CMSG_DATA(item), sizeof arrival);
    datagram.to = address_of(arrival.ipi_addr);
    datagram.local = address_of(arrival.ipi_spec_dst);
    datagram.interface_index = arrival.ipi_ifindex;
  }
  return datagram;
}

Result<void> UdpSocket::send(const UdpPeer& to, Bytes data, const SendOptions& options) {
  SocketAddress address(to.address, to.port);
  Control control;
  iovec part{const_cast<std::uint8_t*>(data.data()), data.size()};
  msghdr message{address.get(), address.size(), &part, 1, control.bytes.data(), 0};
  if (options.from) {
    append_control(message, IP_PKTINFO, in_pktinfo{.ipi_spec_dst = v4_of(*options.from)});
  }
  if (options.dscp != 0) {
    append_control(message, IP_TOS, int{options.dscp << 2});
  }
  if (::sendmsg(descriptor(), &message, MSG_DONTWAIT) < 0) {
    const int number = errno;
    return tl::unexpected("cannot send to " + to.address.text() + ": " + error_text(number));
  }
  return {};
}

Result<Descriptor> bind_shared(const UdpPeer& local) {
  const std::string what = "cannot listen on " + HostPort{local.address.text(), local.port}.text();
  SocketAddress address(local.address, local.port);
  Descriptor socket(::socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!socket || !set_option(socket.get(), SOL_SOCKET, SO_REUSEADDR, 1) ||
      !set_option(socket.get(), IPPROTO_IP, IP_PKTINFO, 1) ||
      ::bind(socket.get(), address.get(), address.size()) != 0) {
    return system_failure(what);
  }
  return socket;
}

Result<void> join_group(int socket, const IpAddress& group, const IpAddress& local) {
  const std::string what = "cannot join the group " + group.text();
  if (!set_option(socket, IPPROTO_IP, IP_ADD_MEMBERSHIP, ip_mreq{v4_of(group), v4_of(local)})) {
    return system_failure(what);
  }
  return {};
}

}  // namespace fieldmux::io
