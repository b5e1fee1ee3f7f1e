// A DeviceNet master and its scan list, hosted as `actors/devicenet/` hosts them.
#pragma once

#include "protocols/devicenet/duplicate_check.hpp"
#include "protocols/devicenet/master/strobe_producer.hpp"
#include "tests/simulation/devicenet/device.hpp"
#include "tests/simulation/devicenet/requests.hpp"

namespace fieldmux::simulation {

class ScannedNode;

class Master : private devicenet::AddressHost, private devicenet::StrobeHost {
 public:
  Master(World& world, CanBus& bus);

  void power_on();
  void power_off();
  void bus_off();
  void bus_back();
  bool is_online() const {
    return address_ && address_->state() == devicenet::AddressState::online;
  }
  CanPort& port() { return port_; }

 private:
  friend class ScannedNode;

  void receive(const can::Frame& frame);
  void set_timer();

  void send(const can::Frame& frame) override { port_.send(frame); }
  void discarded(devicenet::BadInput /*kind*/) override {}
  void address_changed(devicenet::AddressState state) override;
  std::optional<bool> read_strobe_bit(devicenet::MacId /*node*/) override { return true; }
  void strobe_overrun() override {}

  World& world_;
  CanPort port_;
  GatewayImage image_;
  std::vector<ScannedNode*> nodes_;
  std::optional<devicenet::DuplicateCheck> address_;
  std::optional<devicenet::StrobeProducer> strobe_;
  Timer timer_;
};

/// One entry of the scan list. It must last as long as the master runs.
class ScannedNode : private devicenet::NodeHost {
 public:
  ScannedNode(Master& master, devicenet::MacId mac, std::uint32_t serial, const Source& inputs,
              std::size_t output_bytes);

  const Source& outputs() const { return controller_.source(); }
  /// Releases the node, as the first step of a reload.
  void stop();
  void configure(std::vector<devicenet::ConnectionSettings> connections);

 private:
  friend class Master;

  template <class Call>
  void drive(Call call);
  void begin();
  void end();
  void follow_master();
  void ask();
  InputBlock& block(devicenet::IoKind kind) { return *blocks_.at(static_cast<std::size_t>(kind)); }

  void send(const can::Frame& frame) override;
  void discarded(devicenet::BadInput /*kind*/) override {}
  void status_changed(const devicenet::NodeStatus& status) override;
  void inputs_arrived(devicenet::IoKind kind, Bytes inputs) override;
  void inputs_invalid(devicenet::IoKind kind) override { block(kind).fail(); }
  bool read_outputs(devicenet::IoKind /*kind*/, MutableBytes outputs) override {
    return controller_.pull(outputs);
  }
  void poll_answered(Duration /*round_trip*/, Duration /*scan_time*/) override {}
  void poll_overrun() override {}
  void request_finished(devicenet::RequestId id, const devicenet::RequestResult& result) override {
    requests_.finished(id, result);
  }

  Master& master_;
  World& world_;
  const std::string name_;
  devicenet::NodeSettings settings_;
  const Source& inputs_;
  /// Room for three connections, which share it out afresh at each reconfiguration.
  const dataplane::Range room_;
  std::array<std::size_t, 3> health_bits_{};
  /// By `IoKind`.
  std::array<std::optional<InputBlock>, 4> blocks_;
  Controller controller_;
  ExplicitRequests requests_;
  std::optional<devicenet::Node> node_;
  bool is_stopping_ = false;
  Timer timer_;
  Timer request_timer_;
};

/// As a slave grants it.
Duration granted(std::chrono::milliseconds packet_rate);

}  // namespace fieldmux::simulation
