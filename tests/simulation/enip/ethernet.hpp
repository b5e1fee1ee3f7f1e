// The UDP side of an EtherNet/IP network, and a host on it.
//
// Datagrams are lost, repeated and late, and so out of order. Ethernet's CRC drops a damaged one,
// which is a loss; the corruption that gets through here is a datagram that is cut short.
#pragma once

#include "protocols/enip/demultiplexer.hpp"
#include "tests/simulation/tcp.hpp"

namespace fieldmux::simulation {

class IoPort;

class Ethernet {
 public:
  explicit Ethernet(World& world) : world_(world) {}

 private:
  friend class IoPort;

  World& world_;
  std::vector<IoPort*> ports_;
};

/// A host's UDP port 2222.
class IoPort {
 public:
  using Receiver = std::function<void(enip::Ipv4 sender, const enip::IoPacket& packet)>;

  IoPort(Ethernet& ethernet, enip::Ipv4 address);
  IoPort(const IoPort&) = delete;
  IoPort& operator=(const IoPort&) = delete;

  void power_on();
  Station& station() { return station_; }
  enip::Ipv4 address() const { return address_; }

  enip::ConnectionId new_id();
  bool listen(enip::ConnectionId id, enip::Ipv4 sender, const Receiver& receiver) {
    return table_->add(id, sender, &receiver);
  }
  void stop_listening(const Receiver& receiver) { table_->remove(&receiver); }
  /// The switch floods multicast to every host.
  void send(enip::Ipv4 to, Bytes datagram);

 private:
  void count_wraps(Bytes datagram);
  void carry(IoPort& to, Buffer datagram);

  Ethernet& ethernet_;
  World& world_;
  const enip::Ipv4 address_;
  Station station_;
  std::optional<enip::Demultiplexer<const Receiver*>> table_;
  enip::ConnectionId last_id_{};
};

}  // namespace fieldmux::simulation
