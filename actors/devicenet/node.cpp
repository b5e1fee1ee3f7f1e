#include "actors/devicenet/node.hpp"

#include "actors/devicenet/figures.hpp"
#include "actors/devicenet/surveyor.hpp"
#include "actors/runtime/actor.hpp"
#include "protocols/devicenet/master/node.hpp"

namespace fieldmux::actors {
namespace {

using devicenet::IoKind;
using devicenet::NodeState;

Facts facts_of(const devicenet::NodeSettings& node, const devicenet::NodeStatus& status) {
  Facts facts = status.identity ? identity_facts(*status.identity) : Facts{};
  const auto add = [&facts](const char* name, const std::string& words) {
    facts[name] += (facts[name].empty() ? "" : "; ") + words;
  };
  for (const devicenet::ConnectionStatus& found : status.connections) {
    add("sizes", fmt::format("{}: {} bytes in, {} out", name_of(found.kind), found.input_bytes,
                             found.output_bytes));
  }
  for (const devicenet::ConnectionSettings& connection : node.connections) {
    add("timing",
        fmt::format("{} every {} ms", name_of(connection.kind), connection.interval.count()));
  }
  return facts;
}

struct Figures {
  Figures(const Metrics& endpoint, devicenet::MacId mac)
      : device(endpoint.with("device", std::to_string(mac.value))),
        up(device_up_gauge(device)),
        state(device, "fieldmux_device_state", "1 for the state that a DeviceNet node is in.",
              std::array{"offline", "connecting", "starting", "online", "releasing", "stopped"}),
        overruns(device.counter("fieldmux_scan_overruns_total",
                                "Polls that came due before the last was answered.")),
        scan_time(endpoint.histogram("fieldmux_scan_time_seconds",
                                     "Time between two poll replies of one node.")),
        round_trip(endpoint.histogram("fieldmux_poll_round_trip_seconds",
                                      "Time from a poll to its reply.")),
        discards(discard_counters(endpoint)) {}

  Metrics device;
  dataplane::Gauge& up;
  StateGauge state;
  dataplane::Counter& overruns;
  dataplane::Histogram& scan_time;
  dataplane::Histogram& round_trip;
  std::vector<dataplane::Counter*> discards;
};

class NodeRole : private devicenet::NodeHost {
 public:
  using Handle = NodeActor;

  NodeRole(Context& context, Plant& plant, const config::DeviceNetMaster& master, NodePlan plan)
      : context_(context),
        id_(context.id()),
        device_(std::move(plan.device)),
        parent_(std::move(plan.parent)),
        image_(std::move(plan.image)),
        figures_(plant.metrics_of(master), device_.node.mac),
        turns_(plant.shared<VisitTurns>(master.name)),
        node_(*this, plan.master, device_.node),
        timer_(context, [this] { drive([this](TimePoint now) { node_.advance(now); }); }) {
    if (const auto* cos = device_.node.find(IoKind::cos); cos != nullptr && cos->output.mapped()) {
      watch_.emplace(context, plant.shared<SharedImage>(master.side.image), config::Area::outputs,
                     [this] { outputs_changed(); });
    }
    if (device_.stopped) {
      drive([this](TimePoint now) { node_.stop(now); });
    }
  }

  ~NodeRole() override { show({.state = stopping_ ? NodeState::stopped : NodeState::offline}); }

  void on(FrameFromBus& message) {
    drive([&](TimePoint now) { node_.receive(message.frame, now); });
  }

  void on(MasterOnline& master) {
    const bool runs = master.online && !stopping_ && !device_.stopped;
    drive([&](TimePoint now) { runs ? node_.start(now) : node_.bus_lost(); });
  }

  void on(OutputsMoved& /*message*/) { outputs_changed(); }

  void on(ExplicitRequest& request) {
    const devicenet::RequestId id{++last_request_};
    askers_.emplace(id, Asker{request.tag, std::move(request.promise)});
    drive([&](TimePoint now) {
      node_.request(id, {request.service, request.path, request.data}, now + request.timeout, now);
    });
  }

  void on(Stop& /*message*/) {
    stopping_ = true;
    drive([this](TimePoint now) { node_.stop(now); });
  }

 private:
  struct Asker {
    std::uint64_t tag = 0;
    Promise<ExplicitReply> promise;
  };

  template <class Call>
  void drive(Call call) {
    constexpr Duration look_again = 100ms;
    const TimePoint now = Clock::now();
    const bool is_visited = turns_.visited[device_.node.mac.value];
    node_.hold(is_visited);
    call(now);
    turns_.rests_until.at(device_.node.mac.value) = node_.rests_until();
    timer_.set(std::min(node_.deadline(), is_visited ? now + look_again : never));
    if (stopping_ && node_.status().state != NodeState::releasing) {
      context_.quit();
    }
  }

  void outputs_changed() {
    drive([this](TimePoint now) { node_.outputs_changed(now); });
  }

  std::size_t index_of(IoKind kind) const {
    return device_.node.find(kind) - device_.node.connections.data();
  }

  void status_changed(const devicenet::NodeStatus& status) override {
    if (status.fault != fault_ && status.fault.kind != devicenet::FaultKind::none) {
      figures_.device.with("kind", name_of(status.fault.kind))
          .counter("fieldmux_device_faults_total", "Times that a node got a new fault.")
          .add();
      context_.log().warning("{}", status.fault.words);
      figures_.device.tell({{"last_error", status.fault.words}});
    }
    fault_ = status.fault;
    figures_.device.tell(facts_of(device_.node, status));
    if (status.state == NodeState::online && state_ != NodeState::online) {
      context_.log().info("online: {}", status.identity ? status.identity->name : "");
    }
    state_ = status.state;
    show(status);
  }

  void show(const devicenet::NodeStatus& status) {
    if (!exchanges_io(status.state)) {
      image_->fail_all();
    } else if (status.state == NodeState::online) {
      image_->note_online(status);
    } else {
      image_->note_explicit_exchange();
    }
    figures_.state.set(status.state);
    figures_.up.set(status.state == NodeState::online);
    parent_.send(NodeChanged{device_.node.mac, id_, status});
  }

  void send(const can::Frame& frame) override { parent_.send(FrameToBus{frame}); }
  void inputs_arrived(IoKind kind, Bytes inputs) override {
    image_->update(index_of(kind), inputs);
  }
  void inputs_invalid(IoKind kind) override { image_->fail(index_of(kind)); }

  bool read_outputs(IoKind kind, MutableBytes outputs) override {
    return image_->pull(index_of(kind), outputs);
  }

  void discarded(devicenet::BadInput kind) override {
    figures_.discards[static_cast<std::size_t>(kind)]->add();
  }

  void poll_answered(Duration round_trip, Duration scan_time) override {
    figures_.round_trip.observe(round_trip);
    figures_.scan_time.observe(scan_time);
  }

  void poll_overrun() override { figures_.overruns.add(); }

  void request_finished(devicenet::RequestId id, const devicenet::RequestResult& result) override {
    const Asker& asker = askers_.at(id);
    asker.promise.keep({asker.tag, result});
    askers_.erase(id);
  }

  Context& context_;
  const ActorId id_;
  const devicenet::ListedNode device_;
  NodeMaster parent_;
  std::shared_ptr<NodeImage> image_;
  Figures figures_;
  VisitTurns& turns_;
  NodeState state_ = NodeState::offline;
  devicenet::Fault fault_;
  bool stopping_ = false;
  /// The node's own queue bounds them.
  std::map<devicenet::RequestId, Asker> askers_;
  std::uint64_t last_request_ = 0;
  devicenet::Node node_;
  std::optional<ImageWatch> watch_;
  io::Timer timer_;
};

}  // namespace

NodeActor spawn_node(Site site, Plant& plant, const config::DeviceNetMaster& master,
                     NodePlan plan) {
  return spawn<NodeRole>(std::move(site), std::ref(plant), std::cref(master), std::move(plan));
}

}  // namespace fieldmux::actors
