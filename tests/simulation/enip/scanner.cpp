#include "tests/simulation/enip/scanner.hpp"

namespace fieldmux::simulation {

using namespace enip;

template <class Call>
void ScannedAdapter::drive(Call call) {
  if (target_) {
    call(world_.now());
    timer_.set(target_->deadline());
  }
}

ScannedAdapter::ScannedAdapter(World& world, IoPort& port, GatewayImage& image,
                               AdapterDevice& device, std::size_t output_bytes)
    : world_(world),
      port_(port),
      device_(device),
      name_(fmt::format("scanner {} of {}", port.address().text(), device.port().address().text())),
      receiver_([this](Ipv4 sender, const IoPacket& packet) {
        drive([&](TimePoint now) { target_->receive(sender, packet, now); });
      }),
      inputs_(world, image, image.place_input(device.inputs().bytes()), image.place_health_bit(),
              device.inputs(), name_ + " inputs"),
      timer_(world, [this] { drive([this](TimePoint now) { target_->advance(now); }); }),
      dial_timer_(world, [this] { finish_dialling(); }) {
  if (output_bytes > 0) {
    controller_.emplace(world, image, output_bytes, [] {});
  }
}

void ScannedAdapter::configure(TargetSettings settings) {
  settings.input = {input_instance, static_cast<std::uint16_t>(device_.inputs().bytes())};
  settings.key = cip::ElectronicKey{.product_code = right_product};
  const Duration timeout = settings.rpi * (4 << settings.timeout_multiplier);
  inputs_.watch().allow(timeout);
  if (controller_) {
    settings.output = {output_instance, static_cast<std::uint16_t>(outputs()->bytes())};
    device_.output_watch().allow(timeout);
  }
  world_.trace(name_, fmt::format("RPI {} ms, timeout {} ms, multicast {}", settings.rpi / 1ms,
                                  timeout / 1ms, settings.multicast));
  settings_ = std::move(settings);
}

void ScannedAdapter::begin() {
  if (port_.station().is_on && !target_) {
    target_.emplace(static_cast<TargetHost&>(*this), Originator{.serial = port_.address().value},
                    settings_);
    drive([this](TimePoint now) { target_->start(now); });
  }
}

void ScannedAdapter::stop() {
  drive([this](TimePoint now) { target_->stop(now); });
}

void ScannedAdapter::end() {
  target_.reset();
  disconnect();
  stop_listening();
  inputs_.fail();
}

void ScannedAdapter::reset_tcp() {
  if (const std::shared_ptr<Socket> socket = socket_) {
    world_.count("TCP reset");
    socket->reset();
  }
}

void ScannedAdapter::connect() { dial_timer_.set(world_.now() + 300us); }

void ScannedAdapter::finish_dialling() {
  constexpr Duration syn_repeat = 1s;
  if (!port_.station().is_reachable() || !device_.port().station().is_reachable() ||
      world_.strikes(Noise::lost)) {
    return dial_timer_.set(world_.now() + syn_repeat);
  }
  const Socket::Pair ends = Socket::connect(world_, port_.station(), device_.port().station());
  device_.accept(ends.second, port_.address());
  socket_ = ends.first;
  socket_->received = [this](Bytes data, TimePoint /*sent*/) {
    drive([&](TimePoint now) { target_->receive(data, now); });
  };
  socket_->closed = [this] {
    socket_.reset();
    drive([this](TimePoint now) { target_->disconnected("closed by the peer", now); });
  };
  drive([this](TimePoint now) { target_->connected(device_.port().address(), now); });
}

void ScannedAdapter::send(Bytes message) {
  if (world_.traces()) {
    world_.trace(name_, "TCP " + to_hex(message));
  }
  socket_->send(message);
}

void ScannedAdapter::disconnect() {
  dial_timer_.set(never);
  if (socket_) {
    std::exchange(socket_, nullptr)->close();
  }
}

bool ScannedAdapter::listen(ConnectionId id, Ipv4 sender, std::optional<SocketAddress> group) {
  world_.count("multicast connections", group ? 1 : 0);
  world_.count("input-only connections", controller_ ? 0 : 1);
  return port_.listen(id, sender, receiver_);
}

}  // namespace fieldmux::simulation
