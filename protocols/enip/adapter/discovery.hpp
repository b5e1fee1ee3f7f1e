// Answers the List commands, with which tools find an adapter. The adapter's thread owns it.
#pragma once

#include <map>
#include <random>

#include "protocols/cip/router.hpp"
#include "protocols/enip/adapter/adapter_host.hpp"

namespace fieldmux::enip {

inline constexpr std::size_t max_delayed_replies = 32;

/// How a datagram reached UDP port 44818.
struct Arrival {
  SocketAddress from;
  /// The receiving interface's own address, also for a broadcast.
  Ipv4 local;
  bool broadcast = false;
};

class Discovery {
 public:
  Discovery(AdapterHost& host, const cip::Router& router, std::uint16_t tcp_port,
            std::uint32_t seed)
      : host_(host), router_(router), tcp_port_(tcp_port), random_(seed) {}

  /// The whole reply, or nothing when the command is not a List command.
  Buffer reply(const Header& request, Ipv4 local) const;

  void receive(const Arrival& arrival, Bytes datagram, TimePoint now);
  void advance(TimePoint now);
  TimePoint deadline() const { return delayed_.empty() ? never : delayed_.begin()->first; }

 private:
  void delay(const Arrival& arrival, const Header& request, TimePoint now);

  AdapterHost& host_;
  const cip::Router& router_;
  std::uint16_t tcp_port_;
  std::minstd_rand random_;
  std::multimap<TimePoint, std::pair<Arrival, Header>> delayed_;
};

}  // namespace fieldmux::enip
