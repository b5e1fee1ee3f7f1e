// A Modbus TCP server with its units. As a gateway with a poor line behind it would, it drops
// replies, repeats them, and sends them late and out of order.

#include <algorithm>
#include <utility>

#include "protocols/modbus/mbap.hpp"
#include "tests/simulation/modbus/wire.hpp"
#include "tests/simulation/tcp.hpp"

namespace fieldmux::simulation {
namespace {

using namespace modbus;

constexpr Duration redial_pause = 500ms;

class TcpWire : public Wire {
 public:
  TcpWire(World& world, const LinkSettings& settings, std::deque<Unit>& units, Events& gateway)
      : world_(world),
        timeout_(settings.timeout),
        units_(units),
        gateway_(gateway),
        dial_timer_(world, [this] { dial(); }) {}

  void open() override { dial_timer_.set(world_.now() + 300us); }

  void close() override {
    dial_timer_.set(never);
    if (client_end_) {
      std::exchange(client_end_, nullptr)->abort();
    }
  }

  void transmit(Bytes frame) override {
    if (world_.traces()) {
      world_.trace("gateway", to_hex(frame));
    }
    if (Reader(frame).u16be() == 0) {
      world_.count("transaction ID wrap");
    }
    client_end_->send(frame);
  }

  void make_mischief() override {
    const Duration length = world_.outage_length();
    const std::uint64_t choice = world_.random().below(3);
    if (choice == 0) {
      world_.afflict(victim_, {"device power cycle", length, [this] { power_off(); },
                               [this] { server_.is_on = true; }});
    } else if (choice == 1) {
      world_.afflict(victim_, {"cut cable", length, [this] { server_.is_plugged = false; },
                               [this] { server_.is_plugged = true; }});
    } else if (const std::shared_ptr<Socket> socket = client_end_) {
      world_.count("TCP reset");
      socket->reset();
    }
  }

 private:
  void power_off() {
    server_.power_off();
    for (Unit& unit : units_) {
      unit.forget_outputs();
    }
  }

  void dial() {
    if (!server_.is_reachable()) {
      dial_timer_.set(world_.now() + redial_pause);
      return gateway_.lost(false);
    }
    if (server_end_) {
      server_end_->abort();
    }
    held_.clear();
    std::tie(client_end_, server_end_) = Socket::connect(world_, client_, server_);
    server_end_->received = [this](Bytes data, TimePoint sent) { serve(data, sent); };
    server_end_->closed = [] {};
    client_end_->received = [this](Bytes data, TimePoint /*sent*/) { gateway_.received(data); };
    client_end_->closed = [this] {
      client_end_.reset();
      open();
      gateway_.lost(true);
    };
    gateway_.opened();
  }

  void serve(Bytes data, TimePoint sent) {
    world_.delivered(sent);
    Writer(held_).bytes(data);
    while (const auto request = parse_mbap(held_)) {
      const auto unit = std::ranges::find(units_, request->header.unit, &Unit::id);
      Buffer reply;
      append_mbap(reply, request->header, units_.at(unit - units_.begin()).serve(request->pdu));
      held_.erase(held_.begin(), held_.begin() + request->size());
      if (world_.strikes(Noise::repeated)) {
        send_reply(reply);
      }
      if (!world_.strikes(Noise::lost)) {
        send_reply(reply);
      }
    }
  }

  void send_reply(const Buffer& reply) {
    if (!world_.strikes(Noise::late)) {
      return server_end_->send(reply);
    }
    world_.after(world_.random().between(0s, 10 * timeout_),
                 [socket = server_end_, reply] { socket->send(reply); });
  }

  World& world_;
  const Duration timeout_;
  std::deque<Unit>& units_;
  Events& gateway_;
  Victim victim_{"server"};
  Station client_;
  Station server_;
  std::shared_ptr<Socket> client_end_;
  std::shared_ptr<Socket> server_end_;
  Buffer held_;
  Timer dial_timer_;
};

}  // namespace

std::unique_ptr<Wire> make_tcp_wire(World& world, const LinkSettings& settings,
                                    std::deque<Unit>& units, Wire::Events& gateway) {
  return std::make_unique<TcpWire>(world, settings, units, gateway);
}

}  // namespace fieldmux::simulation
