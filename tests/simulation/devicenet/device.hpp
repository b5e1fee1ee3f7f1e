// A DeviceNet slave with its power switch, hosted as `actors/devicenet/slave.cpp` hosts it.
#pragma once

#include "protocols/devicenet/slave/slave.hpp"
#include "tests/simulation/devicenet/bus.hpp"
#include "tests/simulation/images.hpp"

namespace fieldmux::simulation {

inline constexpr devicenet::MacId master_mac{5};
inline constexpr std::uint8_t input_assembly = 0x65;
/// It takes explicit writes of the outputs' values, and drives nothing.
inline constexpr std::uint8_t spare_assembly = 0x66;

class SlaveDevice : private devicenet::SlaveHost {
 public:
  SlaveDevice(World& world, CanBus& bus, std::string name, std::size_t input_bytes);

  /// Without this it is a stranger, which must never get outputs.
  void expect_outputs_of(const Source& source);
  void power_on(devicenet::MacId mac, std::uint32_t serial, std::size_t output_bytes);
  void power_off();
  void bus_off();
  void bus_back();

  bool is_online() const {
    return slave_ && slave_->address_state() == devicenet::AddressState::online;
  }
  const Source& inputs() const { return inputs_; }
  Watch& output_watch() { return outputs_->watch(); }
  CanPort& port() { return port_; }

 private:
  template <class Call>
  void drive(Call call);

  void send(const can::Frame& frame) override { port_.send(frame); }
  void discarded(devicenet::BadInput /*kind*/) override {}
  void address_changed(devicenet::AddressState state) override;
  bool read_point(const devicenet::DataPoint& point, MutableBytes data) override;
  void outputs_arrived(const devicenet::DataPoint& point, Bytes outputs) override;
  bool set_outputs(const devicenet::DataPoint& point, Bytes outputs) override;
  void output_event(devicenet::OutputEvent event) override;
  void save_mac(devicenet::MacId /*mac*/) override { unasked(); }
  void save_baud_rate(devicenet::BaudRate /*rate*/) override { unasked(); }
  void forget_saved() override { unasked(); }
  void restart(bool /*is_reset*/) override { unasked(); }
  void refused() override { unasked(); }
  void unasked() const { world_.fail(name_, "it got a command that nobody sent"); }

  World& world_;
  const std::string name_;
  CanPort port_;
  Source inputs_;
  const Source* expected_ = nullptr;
  std::optional<DeviceOutputs> outputs_;
  std::optional<devicenet::Slave> slave_;
  Timer timer_;
};

}  // namespace fieldmux::simulation
