#include "tests/simulation/devicenet/master.hpp"

#include "protocols/devicenet/identifiers.hpp"

namespace fieldmux::simulation {

using namespace devicenet;

Duration granted(std::chrono::milliseconds packet_rate) {
  return (packet_rate + 9ms) / 10ms * 10ms;
}

template <class Call>
void ScannedNode::drive(Call call) {
  if (node_) {
    call(world_.now());
    timer_.set(node_->deadline());
  }
}

Master::Master(World& world, CanBus& bus)
    : world_(world),
      port_(bus, "master", [this](const can::Frame& frame) { receive(frame); }),
      timer_(world, [this] {
        address_->advance(world_.now());
        strobe_->advance(world_.now());
        set_timer();
      }) {}

void Master::power_on() {
  address_.emplace(static_cast<AddressHost&>(*this), master_mac, cip::Identity{});
  strobe_.emplace(static_cast<StrobeHost&>(*this), master_mac);
  for (ScannedNode* node : nodes_) {
    node->begin();
  }
  bus_back();
}

void Master::power_off() {
  for (ScannedNode* node : nodes_) {
    node->end();
  }
  address_.reset();
  strobe_.reset();
  port_.clear();
  timer_.set(never);
}

void Master::bus_off() {
  port_.clear();
  address_->bus_lost();
  set_timer();
}

void Master::bus_back() {
  port_.clear();
  address_->start(world_.now());
  set_timer();
}

void Master::receive(const can::Frame& frame) {
  if (!address_) {
    return;
  }
  address_->receive(frame, world_.now());
  strobe_->receive(frame, world_.now());
  for (ScannedNode* node : nodes_) {
    if (mac_of(frame) == node->settings_.mac) {
      node->drive([&](TimePoint now) { node->node_->receive(frame, now); });
    }
  }
  set_timer();
}

void Master::set_timer() { timer_.set(std::min(address_->deadline(), strobe_->deadline())); }

void Master::address_changed(AddressState state) {
  world_.trace("master", name_of(state));
  for (ScannedNode* node : nodes_) {
    node->follow_master();
  }
}

ScannedNode::ScannedNode(Master& master, MacId mac, std::uint32_t serial, const Source& inputs,
                         std::size_t output_bytes)
    : master_(master),
      world_(master.world_),
      name_(fmt::format("node {}", mac.value)),
      settings_{mac, {.serial = serial}},
      inputs_(inputs),
      room_(master.image_.place_input(2 * inputs.bytes() + strobe_bytes)),
      controller_(world_, master.image_, output_bytes,
                  [this] { drive([this](TimePoint now) { node_->outputs_changed(now); }); }),
      requests_(world_, name_ + " requests", inputs, controller_.source(), serial),
      timer_(world_, [this] { drive([this](TimePoint now) { node_->advance(now); }); }),
      request_timer_(world_, [this] { ask(); }) {
  for (std::size_t& bit : health_bits_) {
    bit = master.image_.place_health_bit();
  }
  master.nodes_.push_back(this);
  request_timer_.set(world_.random().one_in(3) ? never : world_.now());
}

void ScannedNode::stop() {
  is_stopping_ = true;
  drive([this](TimePoint now) { node_->stop(now); });
}

void ScannedNode::configure(std::vector<ConnectionSettings> connections) {
  end();
  for (std::optional<InputBlock>& unused : blocks_) {
    unused.reset();
  }
  settings_.connections = std::move(connections);
  std::size_t at = room_.at;
  std::size_t index = 0;
  for (const ConnectionSettings& connection : settings_.connections) {
    blocks_.at(static_cast<std::size_t>(connection.kind))
        .emplace(world_, master_.image_, dataplane::Range{at, connection.input.bytes},
                 health_bits_.at(index++), inputs_,
                 fmt::format("{} {} inputs", name_, name_of(connection.kind)))
        .watch()
        .allow(watchdog_periods * granted(connection.packet_rate()));
    at += connection.input.bytes;
  }
  is_stopping_ = false;
  if (master_.address_) {
    begin();
  }
}

void ScannedNode::begin() {
  node_.emplace(static_cast<NodeHost&>(*this), master_mac, settings_);
  follow_master();
}

void ScannedNode::end() {
  if (node_) {
    node_.reset();
    requests_.forget();
    status_changed({});
  }
}

void ScannedNode::follow_master() {
  const bool runs = master_.is_online() && !is_stopping_;
  drive([&](TimePoint now) { runs ? node_->start(now) : node_->bus_lost(); });
}

void ScannedNode::ask() {
  drive([this](TimePoint) { requests_.ask(*node_); });
  Random& random = world_.random();
  request_timer_.set(world_.now() + random.between(0s, random.pick<Duration>({10ms, 1s, 2s})));
}

void ScannedNode::send(const can::Frame& frame) {
  if (master_.is_online()) {
    master_.send(frame);
  }
}

void ScannedNode::status_changed(const NodeStatus& status) {
  if (world_.traces()) {
    world_.trace(name_, fmt::format("{} {}", name_of(status.state), status.fault.words));
  }
  if (exchanges_io(status.state)) {
    master_.strobe_->join(settings_, world_.now());
  } else {
    master_.strobe_->leave(settings_.mac, world_.now());
    for (const ConnectionSettings& connection : settings_.connections) {
      block(connection.kind).fail();
    }
  }
  master_.set_timer();
}

void ScannedNode::inputs_arrived(IoKind kind, Bytes inputs) {
  constexpr std::array names = {"poll inputs", "strobe inputs", "cos inputs", "cyclic inputs"};
  if (!block(kind).watch().is_good()) {
    world_.count(names.at(static_cast<std::size_t>(kind)));
    world_.count("fragmented inputs", inputs.size() > can::max_data_bytes ? 1 : 0);
  }
  block(kind).update(inputs);
}

}  // namespace fieldmux::simulation
