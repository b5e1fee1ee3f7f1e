#include "actors/enip/io_port.hpp"

#include <netinet/in.h>

#include <random>

#include "actors/plant/tap.hpp"
#include "actors/runtime/actor.hpp"
#include "io/socket.hpp"

namespace fieldmux::actors {
namespace {

/// The configuration's own limits keep the table far below this.
constexpr std::size_t max_receivers = 65'536;
/// Timers get their turn after this many packets, however many more wait.
constexpr std::size_t packets_per_turn = 256;
/// More than the socket's buffer holds.
constexpr std::size_t packets_per_catch_up = 16'384;

/// By `enip::Priority`.
constexpr std::array<std::uint8_t, 4> io_dscp{31, 43, 47, 55};
constexpr int explicit_dscp = 27;

}  // namespace

class IoPort::Role {
 public:
  using Handle = Inbox<>;

  Role(Context& context, IoPort& port, const std::shared_ptr<io::Descriptor>& bound)
      : port_(port),
        socket_(context, bound->duplicate(), [this] { port_.read(packets_per_turn); }) {
    port_.socket_ = &socket_;
  }
  ~Role() { port_.socket_ = nullptr; }

 private:
  IoPort& port_;
  io::UdpSocket socket_;
};

IoPort::IoPort(Plant& plant, const std::string& address)
    : address_(IpAddress::parse(address).value()),
      log_(fmt::format("UDP {}:{}", address, enip::io_port)),
      tap_(tap_of(plant, "udp " + address)),
      strays_(plant.metrics()
                  .with("address", address)
                  .counter("fieldmux_enip_stray_packets_total",
                           "Datagrams on port 2222 that belong to no open connection.")),
      send_failures_(plant.metrics()
                         .with("address", address)
                         .counter("fieldmux_enip_send_failures_total",
                                  "I/O packets that the kernel did not take.")),
      table_(std::random_device()(), max_receivers) {}

Prepared IoPort::prepare(Plant& plant) {
  std::shared_ptr<io::Descriptor> bound = bound_.lock();
  if (!bound) {
    auto socket = io::bind_socket({address_.text(), enip::io_port}, SOCK_DGRAM);
    if (!socket) {
      return tl::unexpected(socket.error());
    }
    // The TCP/IP Interface object states this TTL.
    io::set_option(socket->get(), IPPROTO_IP, IP_MULTICAST_TTL, 1);
    bound_ = bound = std::make_shared<io::Descriptor>(std::move(*socket));
  }
  const Start start = [this, bound, site = plant.field_site(log_.source())] {
    return spawn<Role>(site, std::ref(*this), bound);
  };
  return std::vector{Child{log_.source(), start}};
}

enip::ConnectionId IoPort::new_id() {
  const std::lock_guard lock(id_mutex_);
  return table_.new_id();
}

bool IoPort::send(enip::Ipv4 from, enip::SocketAddress to, enip::Priority priority,
                  Bytes datagram) {
  if (socket_ == nullptr) {
    return false;
  }
  const auto sent = socket_->send({to.address.general(), to.port}, datagram,
                                  {from.general(), io_dscp[static_cast<std::size_t>(priority)]});
  if (!sent) {
    send_failures_.add();
    log_.warning("{}", sent.error());
  } else if (tap_.is_on()) {
    tap_.datagram(trace::Direction::out, datagram, {from.general(), enip::io_port},
                  {to.address.general(), to.port});
  }
  return sent.has_value();
}

void IoPort::record(const io::Datagram& datagram) {
  if (tap_.is_on()) {
    tap_.datagram(trace::Direction::in, datagram.data, {datagram.to, enip::io_port},
                  {datagram.from.address, datagram.from.port});
  }
}

void IoPort::read(std::size_t most) {
  const auto deliver = [](IoReceiver* receiver, const enip::IoPacket& packet) {
    receiver->context_.run([&] { receiver->deliver_(packet); });
  };
  for (; socket_ != nullptr && most > 0; --most) {
    const auto datagram = socket_->receive();
    if (!datagram) {
      return;
    }
    record(*datagram);
    if (table_.dispatch(enip::Ipv4::of(datagram->from.address), datagram->data, deliver)) {
      strays_.add();
    }
  }
}

IoReceiver::IoReceiver(Context& context, IoPort& port, enip::ConnectionId id, enip::Ipv4 sender,
                       Deliver deliver)
    : context_(context), port_(port), id_(id), sender_(sender), deliver_(std::move(deliver)) {
  if (!port.table_.add(id, sender, this)) {
    throw std::length_error("UDP port 2222 has too many connections");
  }
}

io::Result<void> IoReceiver::join(enip::SocketAddress group, enip::Ipv4 local) {
  // Each membership has a socket of its own, since the kernel allows one socket only twenty. A
  // port on 0.0.0.0 hears the group itself; this socket then only holds the membership.
  const bool port_hears_it = port_.address_.is_any() && group.port == enip::io_port;
  const IpAddress address = group.address.general();
  auto socket = io::bind_shared({address, port_hears_it ? std::uint16_t{0} : group.port});
  if (!socket) {
    return tl::unexpected(socket.error());
  }
  group_.emplace(context_, std::move(*socket), [this] { read_group(packets_per_turn); });
  return io::join_group(group_->descriptor(), address, local.general());
}

void IoReceiver::catch_up() {
  port_.read(packets_per_catch_up);
  read_group(packets_per_catch_up);
}

void IoReceiver::read_group(std::size_t most) {
  for (; group_ && most > 0; --most) {
    const auto datagram = group_->receive();
    if (!datagram) {
      return;
    }
    port_.record(*datagram);
    const auto packet = enip::parse_io_packet(datagram->data);
    if (packet && packet->id == id_ && enip::Ipv4::of(datagram->from.address) == sender_) {
      deliver_(*packet);
    } else {
      port_.strays_.add();
    }
  }
}

enip::Ipv4 adopt_session_socket(const io::Descriptor& socket) {
  io::set_option(socket.get(), IPPROTO_IP, IP_TOS, explicit_dscp << 2);
  io::SocketAddress local;
  ::getsockname(socket.get(), local.get(), &local.size());
  return enip::Ipv4::of(local.address());
}

}  // namespace fieldmux::actors
