#include "tests/simulation/enip/ethernet.hpp"

#include <utility>

namespace fieldmux::simulation {

using namespace enip;

IoPort::IoPort(Ethernet& ethernet, Ipv4 address)
    : ethernet_(ethernet), world_(ethernet.world_), address_(address) {
  ethernet.ports_.push_back(this);
}

void IoPort::power_on() {
  constexpr std::size_t max_receivers = 64;
  Random& random = world_.random();
  // Only the first life starts near the wrap, since two lives must not share their IDs.
  const bool is_near_wrap = station_.life == 0 && random.one_in(4);
  const std::uint64_t seed = UINT32_MAX - random.below(is_near_wrap ? 4 : UINT32_MAX);
  station_.is_on = true;
  last_id_ = {};
  table_.emplace(static_cast<std::uint32_t>(seed), max_receivers);
}

ConnectionId IoPort::new_id() {
  const ConnectionId id = table_->new_id();
  world_.count("connection ID wrap", id < std::exchange(last_id_, id) ? 1 : 0);
  return id;
}

void IoPort::send(Ipv4 to, Bytes datagram) {
  count_wraps(datagram);
  for (IoPort* port : ethernet_.ports_) {
    const bool is_addressed = to.is_multicast() ? port != this : port->address_ == to;
    if (!is_addressed || !station_.is_reachable() || world_.strikes(Noise::lost)) {
      continue;
    }
    const std::size_t size =
        world_.strikes(Noise::corrupt) ? world_.random().below(datagram.size()) : datagram.size();
    carry(*port, Buffer(datagram.data(), datagram.data() + size));
    if (world_.strikes(Noise::repeated)) {
      carry(*port, Buffer(datagram.begin(), datagram.end()));
    }
  }
}

void IoPort::count_wraps(Bytes datagram) {
  const IoPacket packet = parse_io_packet(datagram).value();
  if (packet.sequence == 0) {
    world_.count("sequence number wrap");
  }
  if (Reader(packet.payload).u16le() == 0) {
    world_.count("sequence count wrap");
  }
  if (world_.traces()) {
    world_.trace(address_.text(),
                 "UDP " + to_hex(datagram.first(std::min<std::size_t>(32, datagram.size()))));
  }
}

void IoPort::carry(IoPort& to, Buffer datagram) {
  Random& random = world_.random();
  const Duration longest =
      world_.strikes(Noise::late) ? random.pick<Duration>({20ms, 200ms, 1s}) : 250us;
  world_.after(random.between(50us, longest),
               [this, &to, sent = world_.now(), datagram = std::move(datagram)] {
                 if (!to.station_.is_reachable()) {
                   return;
                 }
                 world_.delivered(sent);
                 to.table_->dispatch(address_, datagram,
                                     [this](const Receiver* receiver, const IoPacket& packet) {
                                       (*receiver)(address_, packet);
                                     });
               });
}

}  // namespace fieldmux::simulation
