// A `devicenet_slave`: it shows a window of an image to a DeviceNet scanner.
#include "protocols/devicenet/slave/slave.hpp"

#include "actors/can/bus.hpp"
#include "actors/devicenet/figures.hpp"
#include "actors/endpoints.hpp"
#include "actors/plant/controller_outputs.hpp"
#include "config/can_bus.hpp"
#include "config/endpoints/devicenet_slave.hpp"
#include "protocols/devicenet/identifiers.hpp"

namespace fieldmux::actors {
namespace {

using devicenet::OutputEvent;

devicenet::SlaveSettings slave_settings(const Plant& plant, const config::DeviceNetSlave& slave) {
  devicenet::SlaveSettings settings{.mac = slave.member.mac, .identity = slave.member.identity};
  const std::uint32_t bitrate = plant.config().can_buses.at(slave.member.bus)->bitrate;
  settings.baud_rate = static_cast<devicenet::BaudRate>(std::min(bitrate / 250'000, 2U));
  settings.input.bytes = static_cast<std::uint16_t>(slave.input.block.bytes);
  settings.output.bytes = static_cast<std::uint16_t>(slave.output.block.bytes);
  return settings;
}

/// The slave's own frames, and every master's bit-strobe.
CanFilter frames_for(devicenet::MacId mac) {
  return [mac](const can::Frame& frame) {
    const auto owner = devicenet::mac_of(frame);
    return owner && (owner == mac || frame.id == devicenet::strobe_command_id(*owner));
  };
}

class SlaveRole : private devicenet::SlaveHost, private CanPort::Events {
 public:
  using Handle = Inbox<>;

  SlaveRole(Context& context, Plant& plant, const config::DeviceNetSlave& settings)
      : context_(context),
        settings_(settings),
        wire_settings_(slave_settings(plant, settings)),
        image_(plant.shared<SharedImage>(settings.image)),
        outputs_(context, image_, range_of(settings.output.block), plant.metrics_of(settings)),
        report_(context.log(), plant.metrics_of(settings), settings.member.mac),
        discards_(discard_counters(plant.metrics_of(settings))),
        port_(context, plant.shared<CanBus>(settings.member.bus), *this,
              frames_for(settings.member.mac)),
        slave_(*this, wire_settings_),
        watch_(context, image_, config::Area::inputs,
               [this] {
                 slave_.inputs_changed(Clock::now());
                 caught_up();
               }),
        timer_(context, [this] { advance(); }) {}

 private:
  void advance() {
    const TimePoint now = Clock::now();
    if (slave_.address_state() == devicenet::AddressState::checking &&
        bus_state_ == can::BusState::passive) {
      slave_.start(now);  // Nobody acknowledges the check, so nobody can have heard it.
    }
    slave_.advance(now);
    caught_up();
  }

  void frame_received(const can::Frame& frame, TimePoint /*at*/) override {
    slave_.receive(frame, Clock::now());
  }

  void bus_changed(const can::BusStatus& status) override {
    const bool was_usable = can::is_usable(std::exchange(bus_state_, status.state));
    if (!can::is_usable(status.state)) {
      slave_.bus_lost();
    } else if (!was_usable) {
      slave_.start(Clock::now());
    }
  }

  void caught_up() override { timer_.set(slave_.deadline()); }
  void send(const can::Frame& frame) override { port_.send(frame); }
  void address_changed(devicenet::AddressState state) override { report_.show(state); }

  void discarded(devicenet::BadInput kind) override {
    discards_[static_cast<std::size_t>(kind)]->add();
  }

  bool read_assembly(cip::InstanceId assembly, MutableBytes data) override {
    if (assembly == wire_settings_.output.instance) {
      std::ignore = image_.pull_outputs(settings_.output.block.at, data);
      return true;
    }
    return image_.read_inputs(settings_.input.block.at, data) || !settings_.withhold_stale;
  }

  void outputs_arrived(cip::InstanceId /*assembly*/, Bytes outputs) override {
    outputs_.write(outputs);
  }

  bool set_outputs(cip::InstanceId /*assembly*/, Bytes outputs) override {
    return outputs_.write(outputs);
  }

  void output_event(OutputEvent event) override {
    if (event == OutputEvent::established) {
      outputs_.connect();
    } else if (event == OutputEvent::idle) {
      outputs_.idle();
    } else {
      outputs_.disconnect(event == OutputEvent::timed_out);
    }
  }

  Context& context_;
  const config::DeviceNetSlave& settings_;
  const devicenet::SlaveSettings wire_settings_;
  SharedImage& image_;
  ControllerOutputs outputs_;
  AddressReport report_;
  std::vector<dataplane::Counter*> discards_;
  can::BusState bus_state_ = can::BusState::down;
  CanPort port_;
  devicenet::Slave slave_;
  ImageWatch watch_;
  io::Timer timer_;
};

}  // namespace

Prepared prepare(Plant& plant, const config::DeviceNetSlave& settings) {
  return std::vector{on_field_loop<SlaveRole>(plant, settings)};
}

}  // namespace fieldmux::actors
