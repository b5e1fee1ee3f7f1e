#include "io/can/netlink.hpp"

#include <linux/can/netlink.h>
#include <linux/if_arp.h>
#include <linux/rtnetlink.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <cstring>

#include "protocols/core/bytes.hpp"

namespace fieldmux::io {
namespace {

constexpr std::size_t max_reply_bytes = 8192;

template <class Struct>
Bytes bytes_in(const Struct& value) {
  return {reinterpret_cast<const std::uint8_t*>(&value), sizeof value};
}

/// Fields that `data` is too short for are zero.
template <class Struct>
Struct struct_from(Bytes data) {
  Struct value{};
  std::copy_n(data.begin(), std::min(data.size(), sizeof value),
              reinterpret_cast<std::uint8_t*>(&value));
  return value;
}

Buffer attribute(std::uint16_t type, Bytes value) {
  Buffer out;
  const rtattr header{static_cast<std::uint16_t>(RTA_LENGTH(value.size())), type};
  Writer(out).bytes(bytes_in(header)).bytes(value).extend(RTA_ALIGN(value.size()) - value.size());
  return out;
}

/// The value of one attribute in a list of them; empty when it is absent.
Bytes find_attribute(Bytes list, std::uint16_t type) {
  for (Reader in(list); in.remaining() >= sizeof(rtattr);) {
    const auto header = struct_from<rtattr>(in.bytes(sizeof(rtattr)));
    const Bytes value = in.bytes(header.rta_len - sizeof(rtattr));
    if ((header.rta_type & NLA_TYPE_MASK) == type) {
      return value;
    }
    in.bytes(RTA_ALIGN(value.size()) - value.size());
  }
  return {};
}

/// Sends one request and returns the body of its reply. The kernel has answered by the time that
/// `send` returns, so nothing here waits.
Result<Buffer> transact(std::uint16_t type, const ifinfomsg& link, Bytes attributes) {
  const Descriptor socket(::socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE));
  const nlmsghdr header{
      .nlmsg_len = static_cast<std::uint32_t>(NLMSG_LENGTH(sizeof link + attributes.size())),
      .nlmsg_type = type,
      .nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK};
  Buffer request;
  Writer(request).bytes(bytes_in(header)).bytes(bytes_in(link)).bytes(attributes);
  if (!socket || ::send(socket.get(), request.data(), request.size(), 0) < 0) {
    return system_failure("netlink");
  }
  std::array<std::uint8_t, max_reply_bytes> reply{};
  const ssize_t size = ::recv(socket.get(), reply.data(), reply.size(), MSG_DONTWAIT);
  if (size < 0) {
    return system_failure("netlink");
  }
  Reader in(Bytes(reply).first(size));
  const bool is_verdict = struct_from<nlmsghdr>(in.bytes(sizeof header)).nlmsg_type == NLMSG_ERROR;
  const Bytes body = in.rest();
  if (const int error = is_verdict ? -struct_from<nlmsgerr>(body).error : 0; error != 0) {
    return tl::unexpected(error_text(error) + (error == EPERM ? " (it needs CAP_NET_ADMIN)" : ""));
  }
  return Buffer(body.begin(), body.end());
}

Result<void> change(const ifinfomsg& link, Bytes attributes) {
  return transact(RTM_NEWLINK, link, attributes).map([](const Buffer&) {});
}

Result<void> change_controller(int index, std::uint16_t type, Bytes value) {
  Buffer info = attribute(IFLA_INFO_KIND, bytes_of("can"));
  Writer(info).bytes(attribute(IFLA_INFO_DATA, attribute(type, value)));
  return change({.ifi_index = index}, attribute(IFLA_LINKINFO, info));
}

can::BusStatus controller_status(Bytes data) {
  constexpr std::array states{can::BusState::active, can::BusState::warning, can::BusState::passive,
                              can::BusState::bus_off};
  const auto state = struct_from<std::uint32_t>(find_attribute(data, IFLA_CAN_STATE));
  const auto errors = struct_from<can_berr_counter>(find_attribute(data, IFLA_CAN_BERR_COUNTER));
  return {.state = state < states.size() ? states[state] : can::BusState::down,
          .bitrate = struct_from<can_bittiming>(find_attribute(data, IFLA_CAN_BITTIMING)).bitrate,
          .transmit_errors = static_cast<std::uint8_t>(std::min<unsigned>(errors.txerr, 0xFF)),
          .receive_errors = static_cast<std::uint8_t>(std::min<unsigned>(errors.rxerr, 0xFF))};
}

}  // namespace

Result<CanInterface> query_can_interface(const std::string& name) {
  const auto reply =
      transact(RTM_GETLINK, {}, attribute(IFLA_IFNAME, bytes_of({name.c_str(), name.size() + 1})));
  if (!reply) {
    return tl::unexpected(reply.error());
  }
  Reader in(*reply);
  const auto link = struct_from<ifinfomsg>(in.bytes(sizeof(ifinfomsg)));
  if (link.ifi_type != ARPHRD_CAN) {
    return tl::unexpected(std::string("not a CAN interface"));
  }
  const Bytes info = find_attribute(in.rest(), IFLA_LINKINFO);
  const Bytes data = find_attribute(info, IFLA_INFO_DATA);
  const std::string_view kind = text_of(find_attribute(info, IFLA_INFO_KIND));
  CanInterface found{.index = link.ifi_index,
                     .up = (link.ifi_flags & IFF_UP) != 0,
                     .has_controller = kind.substr(0, kind.find('\0')) == "can",
                     .restarts_itself = struct_from<std::uint32_t>(
                                            find_attribute(data, IFLA_CAN_RESTART_MS)) != 0};
  found.status = found.has_controller ? controller_status(data)
                                      : can::BusStatus{.state = can::BusState::active};
  if (!found.up) {
    found.status.state = can::BusState::down;
  }
  return found;
}

Result<void> set_interface_up(int index, bool up) {
  return change({.ifi_index = index, .ifi_flags = up ? unsigned{IFF_UP} : 0U, .ifi_change = IFF_UP},
                {});
}

Result<void> set_can_bitrate(int index, std::uint32_t bitrate) {
  return change_controller(index, IFLA_CAN_BITTIMING, bytes_in(can_bittiming{.bitrate = bitrate}));
}

Result<void> restart_can_controller(int index) {
  return change_controller(index, IFLA_CAN_RESTART, bytes_in(std::uint32_t{1}));
}

}  // namespace fieldmux::io
