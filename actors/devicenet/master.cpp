// A `devicenet_master`: it holds the MAC ID, sends the bit-strobe, and supervises one actor for
// each node of its scan list.
#include "actors/devicenet/master.hpp"

#include "actors/can/bus.hpp"
#include "actors/devicenet/figures.hpp"
#include "actors/devicenet/node.hpp"
#include "actors/endpoints.hpp"
#include "actors/plant/shared_image.hpp"
#include "protocols/devicenet/identifiers.hpp"
#include "protocols/devicenet/master/strobe_producer.hpp"

namespace fieldmux::actors {
namespace {

using devicenet::AddressState;
using devicenet::MacId;

class Master : private devicenet::AddressHost,
               private devicenet::StrobeHost,
               private CanPort::Events {
 public:
  using Handle = Inbox<FrameToBus, NodeChanged, ExplicitRequest>;

  Master(Context& context, Plant& plant, const config::DeviceNetMaster& settings)
      : context_(context),
        plant_(plant),
        settings_(settings),
        image_(plant.shared<SharedImage>(settings.side.image)),
        latest_(plant.shared<LatestMasterStatus>(settings.name)),
        report_(context.log(), plant.metrics_of(settings), settings.member.mac),
        discards_(discard_counters(plant.metrics_of(settings))),
        strobe_overruns_(plant.metrics_of(settings).counter(
            "fieldmux_strobe_overruns_total",
            "Strobes that came due before the last was answered.")),
        port_(context, plant.shared<CanBus>(settings.member.bus), *this),
        address_(*this, settings.member.mac, settings.member.identity),
        strobe_(*this, settings.member.mac),
        supervisor_(context, plant.metrics()),
        timer_(context, [this] { advance(); }) {
    for (const config::DeviceNetDevice& device : settings.devices) {
      add_node(device);
    }
    publish();
  }

  ~Master() override { latest_.set({.mac = settings_.member.mac}); }

  /// A request that is dropped here is answered by its promise.
  void on(ExplicitRequest& request) {
    if (const auto found = nodes_.find(request.mac); found != nodes_.end()) {
      found->second.actor.send(std::move(request));
    }
  }

  void on(FrameToBus& message) {
    if (address_.state() == AddressState::online) {
      port_.send(message.frame);
    }
  }

  void on(NodeChanged& change) {
    const auto found = nodes_.find(change.mac);
    if (found != nodes_.end() && exchanges_io(change.status.state) &&
        address_.state() == AddressState::online) {
      strobe_.join(found->second.device.node, Clock::now());
    } else {
      strobe_.leave(change.mac, Clock::now());
    }
    if (found != nodes_.end()) {
      found->second.status = std::move(change.status);
      publish();
    }
    caught_up();
  }

  void on(Stop& /*message*/) {
    supervisor_.remove_all([this] { context_.quit(); });
  }

 private:
  struct Node {
    config::DeviceNetDevice device;
    NodeActor actor;
    devicenet::NodeStatus status;
  };

  void publish() {
    MasterStatus status{settings_.member.mac, address_.state()};
    for (const auto& node : nodes_) {
      status.nodes.emplace(node.first, node.second.status);
    }
    latest_.set(std::move(status));
  }

  void add_node(const config::DeviceNetDevice& device) {
    Node& node = nodes_[device.node.mac] = {device};
    const Site site = context_.child_site(fmt::format("node {}", device.node.mac.value));
    supervisor_.add(site.log.source(), [this, &node, site] {
      node.actor = spawn_node(site, plant_, settings_, node.device, context_.self<NodeMaster>());
      node.actor.send(MasterOnline{address_.state() == AddressState::online});
      return node.actor;
    });
  }

  void advance() {
    const TimePoint now = Clock::now();
    if (address_.state() == AddressState::checking && bus_state_ == can::BusState::passive &&
        now >= address_.deadline()) {
      address_.start(now);  // Nobody acknowledges the check, so nobody can have heard it.
    }
    address_.advance(now);
    strobe_.advance(now);
    caught_up();
  }

  void frame_received(const can::Frame& frame, TimePoint /*at*/) override {
    const TimePoint now = Clock::now();
    address_.receive(frame, now);
    strobe_.receive(frame, now);
    if (const auto mac = devicenet::mac_of(frame)) {
      if (const auto node = nodes_.find(*mac); node != nodes_.end()) {
        node->second.actor.send(FrameFromBus{frame});
      }
    }
  }

  void bus_changed(const can::BusStatus& status) override {
    const bool was_usable = can::is_usable(std::exchange(bus_state_, status.state));
    if (!can::is_usable(status.state)) {
      address_.bus_lost();
    } else if (!was_usable) {
      address_.start(Clock::now());
    }
  }

  void caught_up() override { timer_.set(std::min(address_.deadline(), strobe_.deadline())); }

  void address_changed(AddressState state) override {
    report_.show(state);
    for (const auto& node : nodes_) {
      node.second.actor.send(MasterOnline{state == AddressState::online});
    }
    publish();
  }

  void send(const can::Frame& frame) override { port_.send(frame); }

  void discarded(devicenet::BadInput kind) override {
    discards_[static_cast<std::size_t>(kind)]->add();
  }

  std::optional<bool> read_strobe_bit(MacId mac) override {
    const config::DeviceNetDevice& device = nodes_.at(mac).device;
    const auto index = device.node.find(devicenet::IoKind::strobe) - device.node.connections.data();
    std::uint8_t byte = 0;
    const bool is_driven = image_.pull_outputs(device.places[index].output_at, {&byte, 1});
    return is_driven ? std::optional((byte & 1) != 0) : std::nullopt;
  }

  void strobe_overrun() override { strobe_overruns_.add(); }

  Context& context_;
  Plant& plant_;
  const config::DeviceNetMaster& settings_;
  SharedImage& image_;
  LatestMasterStatus& latest_;
  AddressReport report_;
  std::vector<dataplane::Counter*> discards_;
  dataplane::Counter& strobe_overruns_;
  can::BusState bus_state_ = can::BusState::down;
  CanPort port_;
  devicenet::DuplicateCheck address_;
  devicenet::StrobeProducer strobe_;
  std::map<MacId, Node> nodes_;
  Supervisor supervisor_;
  io::Timer timer_;
};

}  // namespace

Prepared prepare(Plant& plant, const config::DeviceNetMaster& settings) {
  const Start start = [&plant, &settings, site = plant.field_site(settings.name)] {
    return plant.shared<MasterAddress>(settings.name)
        .set(spawn<Master>(site, std::ref(plant), std::cref(settings)));
  };
  return std::vector{Child{settings.name, start}};
}

}  // namespace fieldmux::actors
