// A `devicenet_master`: it holds the MAC ID, sends the bit-strobe, and supervises one actor for
// each node of its scan list.
#include "actors/devicenet/master.hpp"

#include <deque>

#include "actors/can/bus.hpp"
#include "actors/devicenet/figures.hpp"
#include "actors/devicenet/node.hpp"
#include "actors/devicenet/surveyor.hpp"
#include "actors/endpoints.hpp"
#include "actors/plant/controller_outputs.hpp"
#include "actors/plant/settings_store.hpp"
#include "config/can_bus.hpp"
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
  using Handle = Inbox<FrameToBus, NodeChanged, ExplicitRequest, FollowScanList, BusReport>;

  /// `written` is the file's own section. Only keys that cannot be set remotely are taken from it.
  Master(Context& context, Plant& plant, const config::DeviceNetMaster& written)
      : context_(context),
        plant_(plant),
        written_(written),
        metrics_(plant.metrics_of(written)),
        store_(plant.shared<SettingsStore>({})),
        image_(plant.shared<SharedImage>(written.side.image)),
        board_(plant.shared<MasterBoard>(written.name)),
        latest_(plant.shared<LatestMasterStatus>(written.name)),
        discards_(discard_counters(metrics_)),
        strobe_overruns_(metrics_.counter("fieldmux_strobe_overruns_total",
                                          "Strobes that came due before the last was answered.")),
        settings_(board_.view.get()->settings),
        port_(context, plant.shared<CanBus>(written.member.bus), *this),
        supervisor_(context, plant.metrics()),
        timer_(context, [this] { advance(); }) {
    port_.leave_gaps();
    aim_at(store_.current());
    take_mac();
    // The map may have been changed while no master ran.
    const bool outputs_moved = next_->output_map != settings_->output_map;
    adopt_next({0, outputs_moved ? image_.outputs().size() : 0});
  }

  ~Master() override {
    for (const auto& node : nodes_) {
      node.second.image->leave();
    }
    show({.mac = mac_});
  }

  /// A request that is dropped here is answered by its promise.
  void on(ExplicitRequest& request) {
    const auto found = nodes_.find(request.mac);
    if (found != nodes_.end() && exchanges_io(found->second.status.state)) {
      found->second.actor.send(std::move(request));
    } else {
      plant_.shared<SurveyorAddress>(written_.name).get().send(std::move(request));
    }
  }

  void on(FrameToBus& message) {
    if (is_online()) {
      port_.send(message.frame);
    }
  }

  void on(NodeChanged& change) {
    const auto found = nodes_.find(change.mac);
    if (found == nodes_.end() || found->second.actor.id() != change.sender) {
      return;
    }
    if (exchanges_io(change.status.state) && is_online()) {
      strobe_->join(found->second.device.node, Clock::now());
    } else {
      strobe_->leave(change.mac, Clock::now());
    }
    found->second.status = std::move(change.status);
    publish();
    caught_up();
  }

  void on(FollowScanList& order) {
    orders_.push_back(std::move(order));
    if (orders_.size() == 1 && !stopping_) {
      release_changed_nodes();
    }
  }

  void on(BusReport& report) {
    if (report.refusal.empty()) {
      bus_.bitrate = next_bitrate_;
    } else {
      context_.log().error("the bus keeps its bitrate: {}", report.refusal);
    }
    finish_order();
  }

  void on(Stop& /*message*/) {
    stopping_ = true;
    supervisor_.remove_all([this] { context_.quit(); });
  }

 private:
  struct Node {
    devicenet::ListedNode device;
    std::string title;
    std::shared_ptr<NodeImage> image;
    NodeActor actor;
    devicenet::NodeStatus status;
  };

  bool is_online() const { return address_->state() == AddressState::online; }

  Metrics metrics_of(MacId mac) const { return metrics_.with("device", std::to_string(mac.value)); }

  void aim_at(const std::shared_ptr<const config::Config>& config) {
    next_ = {config, config->find<config::DeviceNetMaster>(written_.name)};
    next_bitrate_ = config->can_buses.at(written_.member.bus)->bitrate;
  }

  /// Only while no node runs.
  void take_mac() {
    mac_ = next_->member.mac;
    report_.emplace(context_.log(), metrics_, mac_);
    strobe_.emplace(static_cast<StrobeHost&>(*this), mac_);
    address_.emplace(static_cast<AddressHost&>(*this), mac_, next_->member.identity);
    if (can::is_usable(bus_.state)) {
      address_->start(Clock::now());
    }
    caught_up();
  }

  // An order has three steps: the nodes that change are released, a reset leaves the bus, and then
  // in one turn the data moves and the new nodes start.

  void release_changed_nodes() {
    aim_at(orders_.front().coming ? orders_.front().coming : store_.current());
    std::vector<MacId> leaving;
    for (const auto& [mac, node] : nodes_) {
      const devicenet::ListedNode* wanted = next_->find(mac);
      if (orders_.front().resets || wanted == nullptr || *wanted != node.device) {
        leaving.push_back(mac);
      }
    }
    // One more than the nodes, because a node may be gone before the next is asked to go.
    releasing_ = leaving.size() + 1;
    for (const MacId mac : leaving) {
      supervisor_.remove(std::string(nodes_.at(mac).title), [this, mac] {
        forget_node(mac);
        note_released();
      });
    }
    note_released();
  }

  void note_released() {
    if (--releasing_ > 0) {
      return;
    }
    if (orders_.front().resets) {
      address_->bus_lost();
    }
    if (orders_.front().resets && next_bitrate_ != 0 && next_bitrate_ != bus_.bitrate) {
      plant_.shared<CanBus>(written_.member.bus)
          .actor()
          .send(SetBitrate{next_bitrate_, bus_promise(context_.self<Inbox<BusReport>>())});
    } else {
      finish_order();
    }
  }

  void finish_order() {
    if (stopping_) {
      return;
    }
    if (orders_.front().resets) {
      take_mac();
    }
    orders_.front().coming ? give_up_inputs() : adopt_next(orders_.front().cleared);
    orders_.front().promise.keep({.wholly = nodes_.size() == settings_->devices.size()});
    orders_.pop_front();
    if (!orders_.empty()) {
      release_changed_nodes();
    }
  }

  void leave_moved_inputs() {
    for (const auto& node : nodes_) {
      node.second.image->leave_moved_inputs(*next_);
    }
  }

  /// They leave its map too, since they may be another's by the time of `adopt_next`.
  void give_up_inputs() {
    leave_moved_inputs();
    const auto rest = std::make_shared<config::DeviceNetMaster>(*settings_);
    std::erase_if(rest->input_map, [this](const devicenet::MapEntry& entry) {
      return std::ranges::count(next_->input_map, entry) == 0;
    });
    settings_ = rest;
  }

  void adopt_next(config::Block cleared) {
    leave_moved_inputs();
    clear_moved_inputs(image_, *settings_, *next_);
    if (!clear_outputs(plant_, written_.side.image, cleared)) {
      context_.log().warning("the outputs were not cleared: a controller owns some of them");
    }
    settings_ = next_;
    for (const devicenet::ListedNode& device : settings_->devices) {
      // Until the next reset, the list may name the MAC ID that the master still has.
      if (!nodes_.contains(device.node.mac) && device.node.mac != mac_) {
        add_node(device);
      }
    }
    for (const auto& node : nodes_) {
      node.second.image->take_places(*settings_);
      node.second.actor.send(OutputsMoved{});
    }
    publish();
  }

  void add_node(const devicenet::ListedNode& device) {
    const MacId mac = device.node.mac;
    const Site site = context_.child_site(fmt::format("node {}", mac.value));
    Node& node =
        nodes_[mac] = {device, site.log.source(),
                       std::make_shared<NodeImage>(plant_, written_, device.node, metrics_of(mac))};
    supervisor_.add(node.title, [this, &node, site] {
      node.actor = spawn_node(site, plant_, written_,
                              {mac_, node.device, node.image, context_.self<NodeMaster>()});
      node.actor.send(MasterOnline{is_online()});
      return node.actor;
    });
  }

  void forget_node(MacId mac) {
    const Node& node = nodes_.at(mac);
    node.image->leave();
    strobe_->leave(mac, Clock::now());
    if (next_->find(mac) == nullptr) {
      metrics_of(mac).retire();
    }
    metrics_of(mac).with("block", devicenet::connection_name({})).retire();
    for (const devicenet::ConnectionSettings& connection : node.device.node.connections) {
      metrics_of(mac).with("block", name_of(connection.kind)).retire();
    }
    nodes_.erase(mac);
  }

  void publish() {
    MasterStatus status{mac_, address_->state()};
    for (const auto& node : nodes_) {
      status.nodes.emplace(node.first, node.second.status);
    }
    show(std::move(status));
  }

  void show(MasterStatus status) {
    board_.view.set(
        std::make_shared<MasterBoard::View>(MasterBoard::View{settings_, status, bus_}));
    latest_.set(std::move(status));
  }

  void advance() {
    const TimePoint now = Clock::now();
    if (address_->state() == AddressState::checking && bus_.state == can::BusState::passive &&
        now >= address_->deadline()) {
      address_->start(now);  // Nobody acknowledges the check, so nobody can have heard it.
    }
    address_->advance(now);
    strobe_->advance(now);
    caught_up();
  }

  void frame_received(const can::Frame& frame, TimePoint /*at*/) override {
    const TimePoint now = Clock::now();
    address_->receive(frame, now);
    strobe_->receive(frame, now);
    if (const auto mac = devicenet::mac_of(frame)) {
      if (const auto node = nodes_.find(*mac); node != nodes_.end()) {
        node->second.actor.send(FrameFromBus{frame});
      }
    }
  }

  void bus_changed(const can::BusStatus& status) override {
    const bool was_usable = can::is_usable(std::exchange(bus_, status).state);
    if (!can::is_usable(status.state)) {
      address_->bus_lost();
    } else if (!was_usable) {
      address_->start(Clock::now());
    }
    publish();
  }

  void caught_up() override { timer_.set(std::min(address_->deadline(), strobe_->deadline())); }

  void address_changed(AddressState state) override {
    report_->show(state);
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
    const Node& node = nodes_.at(mac);
    const devicenet::NodeSettings& settings = node.device.node;
    std::uint8_t byte = 0;
    const bool is_driven = node.image->pull(
        settings.find(devicenet::IoKind::strobe) - settings.connections.data(), {&byte, 1});
    return is_driven ? std::optional((byte & 1) != 0) : std::nullopt;
  }

  void strobe_overrun() override { strobe_overruns_.add(); }

  Context& context_;
  Plant& plant_;
  const config::DeviceNetMaster& written_;
  const Metrics metrics_;
  SettingsStore& store_;
  SharedImage& image_;
  MasterBoard& board_;
  LatestMasterStatus& latest_;
  std::vector<dataplane::Counter*> discards_;
  dataplane::Counter& strobe_overruns_;
  /// Those in force, and those that the order under way leads to.
  std::shared_ptr<const config::DeviceNetMaster> settings_;
  std::shared_ptr<const config::DeviceNetMaster> next_;
  std::uint32_t next_bitrate_ = 0;
  /// The first is under way. Each sender waits for its answer before it sends another.
  std::deque<FollowScanList> orders_;
  std::size_t releasing_ = 0;
  bool stopping_ = false;
  can::BusStatus bus_;
  CanPort port_;
  /// A reset replaces these four. None is empty after the constructor.
  MacId mac_;
  std::optional<AddressReport> report_;
  std::optional<devicenet::DuplicateCheck> address_;
  std::optional<devicenet::StrobeProducer> strobe_;
  std::map<MacId, Node> nodes_;
  Supervisor supervisor_;
  io::Timer timer_;
};

}  // namespace

Prepared prepare(Plant& plant, const config::DeviceNetMaster& settings) {
  plant.shared<MasterBoard>(settings.name).reset(settings);
  const Start start = [&plant, &settings, site = plant.field_site(settings.name)] {
    const auto master = spawn<Master>(site, std::ref(plant), std::cref(settings));
    plant.shared<MasterBoard>(settings.name).master.set(master);
    return plant.shared<MasterAddress>(settings.name).set(master);
  };
  return std::vector{Child{settings.name, start}, prepare_surveyor(plant, settings)};
}

}  // namespace fieldmux::actors
