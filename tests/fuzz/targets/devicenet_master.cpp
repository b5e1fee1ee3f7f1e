// A master's machines for one node, against a real slave whose frames are lost, changed and forged.
#include <map>
#include <set>
#include <utility>

#include "protocols/devicenet/master/node.hpp"
#include "protocols/devicenet/master/strobe_producer.hpp"
#include "protocols/devicenet/master/visit.hpp"
#include "tests/fuzz/script.hpp"
#include "tests/fuzz/targets.hpp"
#include "tests/fuzz/targets/devicenet_device.hpp"

namespace fieldmux::fuzz {
namespace {

using namespace devicenet;

std::size_t any_size(Script& script) { return script.one_of<std::size_t>({2, 0, 8, 9, 20}); }

NodeSettings any_settings(Script& script, std::size_t input_bytes, std::size_t output_bytes) {
  const auto rule = [&](std::size_t bytes) {
    return script.one_of({IoSize::exactly(bytes), IoSize::at_most(16), IoSize{}});
  };
  NodeSettings node{node_mac};
  if (script.flag()) {
    node.key = {.vendor = cip::Identity{}.vendor, .major_revision = 1, .serial = 1};
  }
  const unsigned kinds = script.one_of({1U, 2U, 4U, 8U, 3U, 5U, 7U, 10U, 0U});
  for (const IoKind kind : {IoKind::poll, IoKind::strobe, IoKind::cos, IoKind::cyclic}) {
    const std::size_t most = kind == IoKind::strobe ? strobe_bytes : max_io_bytes;
    if ((kinds >> static_cast<int>(kind) & 1) != 0) {
      node.connections.push_back({.kind = kind,
                                  .inhibit = script.one_of({0ms, 20ms}),
                                  .acknowledged = !script.flag(),
                                  .input = rule(std::min(input_bytes, most)),
                                  .output = rule(std::min(output_bytes, most))});
    }
  }
  node.yield_outputs_to_poll();
  return node;
}

bool allows(IoSize size, std::size_t bytes) {
  return size.rule == IoSize::Rule::exactly ? bytes == size.bytes
                                            : size.mapped() && bytes <= size.bytes;
}

class Master : NodeHost, StrobeHost {
 public:
  Master(Script& script, std::size_t input_bytes, std::size_t output_bytes)
      : settings_(any_settings(script, input_bytes, output_bytes)),
        device_(input_bytes, output_bytes, script.flag(), now_),
        node_(*this, master_mac, settings_),
        strobe_(*this, master_mac) {
    node_.start(now_);
    // The script takes over after any number of the set-up's frames.
    for (int left = 0xFF - script.u8(); left > 0 && status_.state != NodeState::online; --left) {
      device_.unread.empty() ? await_frame() : deliver(take_frame());
    }
  }

  void step(Script& script) {
    switch (script.below(8)) {
      case 0:
        deliver_frames(1 + script.below(32));
        break;
      case 1:
        pass_time(*this, now_, script.pause());
        break;
      case 2:
        await_frame();
        break;
      case 3:
        tamper(script);
        break;
      case 4:
        deliver(script.frame_on(script.one_of(
            {poll_response_id(node_mac), production_id(node_mac), strobe_response_id(node_mac),
             explicit_response_id(node_mac), ucmm_response_id(node_mac), group3_id(0, node_mac),
             group1_id(0, node_mac), duplicate_check_id(node_mac)})));
        break;
      case 5:
        request(script);
        break;
      case 6:
        deliver(script.frame());
        break;
      default:
        disturb(script);
    }
    follow_node();
    catch_up(*this, now_);
    require_fresh_inputs();
  }

  void require_a_stop() {
    node_.stop(now_);
    follow_node();
    pass_time(*this, now_, stop_timeout);
    require(status_.state == NodeState::stopped, "a node stops in time");
    require(requests_.empty(), "every request gets a result");
    for (int turn = 0; visit_ && !visit_->is_over(); ++turn) {
      require(turn < 200 && visit_->deadline() != never, "a visit that hears nothing ends");
      now_ = std::max(now_, visit_->deadline());
      visit_->advance(now_);
    }
    require(reports_owed_ == 0, "a visit reports once");
  }

  TimePoint deadline() const {
    return std::min({node_.deadline(), strobe_.deadline(), device_.slave.deadline(),
                     visit_ ? visit_->deadline() : never});
  }
  void advance(TimePoint now) {
    node_.advance(now);
    follow_node();
    strobe_.advance(now);
    device_.slave.advance(now);
    if (visit_) {
      visit_->advance(now);
    }
  }

  bool moved_data = false;

 private:
  void await_frame() {
    for (int turn = 0; turn < 8 && device_.unread.empty() && deadline() != never; ++turn) {
      now_ = std::max(now_, deadline());
      catch_up(*this, now_);
    }
  }

  can::Frame take_frame() {
    const can::Frame frame = device_.unread.front();
    device_.unread.pop_front();
    return frame;
  }

  void deliver(const can::Frame& frame) {
    node_.receive(frame, now_);
    strobe_.receive(frame, now_);
    if (visit_) {
      visit_->receive(frame, now_);
    }
    follow_node();
  }

  void deliver_frames(int count) {
    while (count-- > 0 && !device_.unread.empty()) {
      deliver(take_frame());
    }
  }

  void tamper(Script& script) {
    if (device_.unread.empty()) {
      return;
    }
    const can::Frame frame = device_.unread.front();
    Buffer payload(frame.payload().begin(), frame.payload().end());
    switch (script.below(4)) {
      case 0:
        return device_.unread.pop_front();
      case 1:
        return deliver(frame);
      case 2:
        // An error in place of a response.
        payload = {frame.data[0], 0x94, script.usually<std::uint8_t>({0x0B, 0x0C, 0x02, 0x14}),
                   script.u8()};
        break;
      default:
        payload = script.damaged(payload);
    }
    payload.resize(std::min(payload.size(), can::max_data_bytes));
    deliver(can::data_frame(take_frame().id, payload));
  }

  void request(Script& script) {
    const CipRequest request = script.cip_request({1, 4, 5, 3});
    const TimePoint due = now_ + script.pause();
    if (status_.state != NodeState::stopped) {
      requests_.insert(RequestId{++last_request_});
      return node_.request(RequestId{last_request_}, request.view(), due, now_);
    }
    if (visit_ && !visit_->is_over()) {
      return;
    }
    ++reports_owed_;
    visit_.emplace(static_cast<Link&>(*this), master_mac, node_mac);
    if (script.flag()) {
      visit_->request(request.view(), due, [this](const RequestResult&) { --reports_owed_; });
    } else {
      visit_->survey([this](const Sighting&) { --reports_owed_; });
    }
    visit_->advance(now_);
  }

  void disturb(Script& script) {
    switch (script.below(7)) {
      case 0:
        outputs_ = script.u8();
        return node_.outputs_changed(now_);
      case 1:
        device_.inputs = script.u8();
        return device_.slave.inputs_changed(now_);
      case 2:
        return node_.stop(now_);
      case 3:
        return node_.start(now_);
      case 4:
        return node_.bus_lost();
      case 5:
        return node_.hold(script.flag());
      default:
        return device_.slave.start(now_);
    }
  }

  void follow_node() {
    exchanges_io(status_.state) ? strobe_.join(settings_, now_) : strobe_.leave(node_mac, now_);
  }

  const ConnectionStatus& connection(IoKind kind) const {
    require(exchanges_io(status_.state), "data moves only while the node exchanges I/O");
    return status_.connections.at(settings_.find(kind) - settings_.connections.data());
  }

  void require_fresh_inputs() const {
    for (const auto& [kind, arrived] : valid_since_) {
      const auto rate = std::max(connection(kind).packet_rate, settings_.find(kind)->packet_rate());
      require(now_ - arrived <= watchdog_periods * rate, "inputs do not outlive their watchdog");
    }
  }

  void send(const can::Frame& frame) override {
    require(is_sound(frame) && (mac_of(frame) == node_mac || mac_of(frame) == master_mac),
            "a master sends sound frames, to its node");
    device_.receive(frame, now_);
  }
  void discarded(BadInput) override {}
  void status_changed(const NodeStatus& status) override {
    require(!status.identity || is_printable(status.identity->name), "a name is printable");
    require(is_printable(status.fault.words), "a fault is printable");
    require(!exchanges_io(status.state) || !key_mismatch(settings_.key, status.identity.value()),
            "I/O runs only with the device that the key names");
    status_ = status;
    if (!exchanges_io(status.state)) {
      valid_since_.clear();
    }
  }
  void inputs_arrived(IoKind kind, Bytes inputs) override {
    require(inputs.size() == connection(kind).input_bytes &&
                allows(settings_.find(kind)->input, inputs.size()),
            "inputs have their connection's size");
    valid_since_[kind] = now_;
    moved_data = true;
  }
  void inputs_invalid(IoKind kind) override { valid_since_.erase(kind); }
  bool read_outputs(IoKind kind, MutableBytes outputs) override {
    require(outputs.size() == connection(kind).output_bytes &&
                allows(settings_.find(kind)->output, outputs.size()),
            "outputs have their connection's size");
    std::ranges::fill(outputs, outputs_);
    return outputs_ != 0;
  }
  void poll_answered(Duration round_trip, Duration scan_time) override {
    require(round_trip >= 0s && scan_time >= 0s, "no time is negative");
  }
  void poll_overrun() override {}
  void request_finished(RequestId id, const RequestResult& result) override {
    require(requests_.erase(id) == 1, "a request gets one result");
    require(!result || result->data.size() < max_explicit_bytes, "a response keeps to its limit");
  }
  std::optional<bool> read_strobe_bit(MacId) override {
    return outputs_ != 0 ? std::optional(outputs_ > 1) : std::nullopt;
  }
  void strobe_overrun() override {}

  TimePoint now_{1h};
  NodeSettings settings_;
  DeviceNetDevice device_;
  NodeStatus status_;
  std::map<IoKind, TimePoint> valid_since_;
  std::set<RequestId> requests_;
  std::uint64_t last_request_ = 0;
  int reports_owed_ = 0;
  /// What every byte of the outputs holds. With 0 they are idle.
  std::uint8_t outputs_ = 1;
  Node node_;
  StrobeProducer strobe_;
  std::optional<Visit> visit_;
};

}  // namespace

bool devicenet_master(Bytes input) {
  Script script(input);
  const std::size_t input_bytes = any_size(script);
  const std::size_t output_bytes = any_size(script);
  Master master(script, input_bytes, output_bytes);
  while (script.next_step()) {
    master.step(script);
  }
  master.require_a_stop();
  return master.moved_data;
}

}  // namespace fieldmux::fuzz
