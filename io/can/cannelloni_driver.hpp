// A cannelloni tunnel over UDP. Nothing tells whether the peer is there, so the bus is up while the
// local port is open and the host has a route to the peer.
#pragma once

#include "io/background.hpp"
#include "io/can/remote_driver.hpp"
#include "io/timer.hpp"
#include "io/udp.hpp"

namespace fieldmux::io {

class CannelloniDriver : public CanDriver {
 public:
  struct Settings {
    HostPort local;
    HostPort peer;
    std::uint32_t bitrate = 0;
  };

  struct Figures {
    RemoteCanFigures remote;
    dataplane::Counter& strangers;
    dataplane::Counter& sequence_breaks;
    /// Frames of a packet that the host would not send.
    dataplane::Counter& unsent;
  };

  CannelloniDriver(Owner& owner, Events& events, Figures figures, Settings settings);
  ~CannelloniDriver() override { std::ignore = transmit(); }

  Offer send(const can::Frame& frame, TimePoint ready_at) override;
  Result<void> set_bitrate(std::uint32_t bitrate) override;

 private:
  using Addresses = Result<std::vector<IpAddress>>;

  void look_up_peer();
  Result<void> open(const Addresses& found);
  void read_packets();
  /// Returns the number of frames.
  std::size_t take(const Datagram& datagram);
  Result<void> transmit();
  void lose(const std::string& cause);

  Owner& owner_;
  Events& events_;
  const Figures figures_;
  const Settings settings_;
  UdpPeer peer_;
  std::optional<UdpSocket> socket_;
  /// The frames of one turn of the loop share a packet.
  std::vector<can::Frame> pending_;
  std::uint8_t next_sequence_ = 0;
  std::optional<std::uint8_t> expected_sequence_;
  std::optional<BackgroundJob<Addresses>> lookup_;
  Timer next_lookup_;
  Timer flush_;
};

}  // namespace fieldmux::io
