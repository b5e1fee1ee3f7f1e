#include "io/can/cannelloni_driver.hpp"

#include "io/dial.hpp"
#include "io/socket.hpp"
#include "protocols/can/cannelloni.hpp"

namespace fieldmux::io {
namespace {

constexpr Duration retry_pause = 1s;
/// A peer that moves to another address breaks no connection, so its name is looked up regularly.
constexpr Duration lookup_period = 30s;
/// A jumbo frame. More could overflow the bus's ports in one turn.
constexpr std::size_t max_packet_bytes = 9000;
constexpr std::size_t frames_per_turn = 64;

/// Connecting a UDP socket sends nothing, but fails when there is no route.
Result<void> check_route(const UdpPeer& peer) {
  SocketAddress address(peer.address, peer.port);
  const Descriptor probe(::socket(address.family(), SOCK_DGRAM | SOCK_CLOEXEC, 0));
  if (!probe || ::connect(probe.get(), address.get(), address.size()) != 0) {
    return system_failure("cannot send to " + peer.address.text());
  }
  return {};
}

}  // namespace

CannelloniDriver::CannelloniDriver(Owner& owner, Events& events, Figures figures, Settings settings)
    : owner_(owner),
      events_(events),
      figures_(std::move(figures)),
      settings_(std::move(settings)),
      next_lookup_(owner, [this] { look_up_peer(); }),
      flush_(owner, [this] {
        if (const auto sent = transmit(); !sent) {
          lose(sent.error());
        }
      }) {
  next_lookup_.set_after(0s);
}

CanDriver::Offer CannelloniDriver::send(const can::Frame& frame, TimePoint ready_at) {
  if (!socket_ || pending_.size() == can::cannelloni::max_frames_per_packet) {
    return {false, Clock::now() + 1ms};
  }
  if (pending_.empty()) {
    flush_.set_after(0s);
  }
  pending_.push_back(frame);
  return paced(frame, ready_at, settings_.bitrate);
}

Result<void> CannelloniDriver::set_bitrate(std::uint32_t bitrate) {
  return bitrate == settings_.bitrate ? Result<void>() : CanDriver::set_bitrate(bitrate);
}

void CannelloniDriver::look_up_peer() {
  lookup_.emplace(
      owner_, [host = settings_.peer.host] { return look_up(host); },
      [this](const Addresses& found) {
        next_lookup_.set_after(lookup_period);
        // A name server that fails is no reason to close a tunnel that works.
        if (!found && socket_) {
          return;
        }
        if (const auto opened = open(found); !opened) {
          return lose(opened.error());
        }
        events_.status_is({.state = can::BusState::active, .bitrate = settings_.bitrate}, {});
      });
}

Result<void> CannelloniDriver::open(const Addresses& found) {
  if (!found) {
    return tl::unexpected(found.error());
  }
  const bool v4 = IpAddress::parse(settings_.local.host).value().is_v4();
  const auto address = std::ranges::find(*found, v4, &IpAddress::is_v4);
  if (address == found->end()) {
    return tl::unexpected(settings_.peer.host + " has no address of the family of " +
                          settings_.local.host);
  }
  if (!socket_ || std::ranges::find(*found, peer_.address) == found->end()) {
    peer_ = {*address, settings_.peer.port};
  }
  if (socket_) {
    return {};
  }
  return check_route(peer_)
      .and_then([this] { return bind_socket(settings_.local, SOCK_DGRAM); })
      .map([this](Descriptor bound) {
        socket_.emplace(owner_, std::move(bound), [this] { read_packets(); });
        figures_.remote.opens.add();
      });
}

void CannelloniDriver::read_packets() {
  for (std::size_t count = 0; count < frames_per_turn;) {
    const auto datagram = socket_->receive();
    if (!datagram) {
      return;
    }
    count += std::max<std::size_t>(take(*datagram), 1);
  }
}

std::size_t CannelloniDriver::take(const Datagram& datagram) {
  // As in cannelloni itself, any port of the peer may send.
  if (datagram.from.address != peer_.address) {
    figures_.strangers.add();
    return 0;
  }
  if (datagram.data.size() > max_packet_bytes) {
    figures_.remote.count(can::BadInput::too_long);
    return 0;
  }
  const auto packet = can::cannelloni::parse_packet(datagram.data);
  if (!packet) {
    figures_.remote.count(packet.error());
    return 0;
  }
  if (expected_sequence_.value_or(packet->sequence) != packet->sequence) {
    figures_.sequence_breaks.add();
  }
  expected_sequence_ = static_cast<std::uint8_t>(packet->sequence + 1);
  figures_.remote.count(can::BadInput::fd_frame, packet->fd_frames);
  figures_.remote.count(can::BadInput::error_frame, packet->error_frames);
  for (const can::Frame& frame : packet->frames) {
    events_.received(frame);
  }
  return packet->frames.size();
}

Result<void> CannelloniDriver::transmit() {
  if (pending_.empty()) {
    return {};
  }
  Buffer packet;
  can::cannelloni::append_packet(next_sequence_++, pending_, packet);
  auto sent = socket_->send(peer_, packet);
  if (!sent) {
    figures_.unsent.add(pending_.size());
  }
  pending_.clear();
  return sent;
}

void CannelloniDriver::lose(const std::string& cause) {
  figures_.unsent.add(pending_.size());
  pending_.clear();
  socket_.reset();
  lookup_.reset();
  expected_sequence_.reset();
  next_lookup_.set_after(retry_pause);
  events_.status_is({.bitrate = settings_.bitrate}, cause);
}

}  // namespace fieldmux::io
