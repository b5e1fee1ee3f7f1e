// UDP port 2222 of one address, which the adapter and the scanners on that address share.
//
// The port's actor and all connections live on the field loop, so a packet goes from the socket to
// its connection's actor by a call, with no copy and no mailbox.
#pragma once

#include "actors/plant/plant.hpp"
#include "io/udp.hpp"
#include "protocols/enip/demultiplexer.hpp"
#include "protocols/enip/forward_open.hpp"

namespace fieldmux::actors {

class IoReceiver;
class Tap;

/// Get it with `Plant::shared`, by the address as text.
class IoPort {
 public:
  IoPort(Plant& plant, const std::string& address);

  /// For `prepare`. The endpoints on the address share the actor, and the port is bound while any
  /// has it.
  Prepared prepare(Plant& plant);

  /// Any thread.
  enip::ConnectionId new_id();

  /// Only on the field loop. Returns whether the kernel took the packet.
  bool send(enip::Ipv4 from, enip::SocketAddress to, enip::Priority priority, Bytes datagram);

 private:
  friend class IoReceiver;
  class Role;

  void read(std::size_t most);
  void record(const io::Datagram& datagram);

  const IpAddress address_;
  const io::Log log_;
  Tap& tap_;
  dataplane::Counter& strays_;
  dataplane::Counter& send_failures_;
  std::weak_ptr<io::Descriptor> bound_;
  /// Guards the giving out of IDs. The rest of the table is the field loop's own.
  std::mutex id_mutex_;
  enip::Demultiplexer<IoReceiver*> table_;
  /// Null while the port's actor is not running.
  io::UdpSocket* socket_ = nullptr;
};

/// Hands the packets of one connection to a role on the field loop, while it lives.
class IoReceiver {
 public:
  /// It must not make or destroy a receiver.
  using Deliver = std::function<void(const enip::IoPacket&)>;

  IoReceiver(Context& context, IoPort& port, enip::ConnectionId id, enip::Ipv4 sender,
             Deliver deliver);
  IoReceiver(const IoReceiver&) = delete;
  IoReceiver& operator=(const IoReceiver&) = delete;
  ~IoReceiver() { port_.table_.remove(this); }

  /// For multicast packets, which arrive at the interface that has `local`.
  io::Result<void> join(enip::SocketAddress group, enip::Ipv4 local);

  /// Delivers what waits in the kernel. Call it before declaring a timeout: after a stall of this
  /// process, the packets that show that the peer was there have yet to be read.
  void catch_up();

 private:
  friend class IoPort;

  void read_group(std::size_t most);

  Context& context_;
  IoPort& port_;
  const enip::ConnectionId id_;
  const enip::Ipv4 sender_;
  const Deliver deliver_;
  std::optional<io::UdpSocket> group_;
};

/// Gives a TCP connection the DSCP of explicit messages, and returns its local address.
enip::Ipv4 adopt_session_socket(const io::Descriptor& socket);

}  // namespace fieldmux::actors
