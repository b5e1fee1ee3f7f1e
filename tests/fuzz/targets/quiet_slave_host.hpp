// A host for a DeviceNet slave that takes no notice of anything. Targets override what they watch.
#pragma once

#include "protocols/devicenet/slave/slave.hpp"
#include "tests/fuzz/checks.hpp"

namespace fieldmux::fuzz {

struct QuietSlaveHost : devicenet::SlaveHost {
  void send(const can::Frame&) override {}
  void discarded(devicenet::BadInput) override {}
  void address_changed(devicenet::AddressState) override {}
  bool read_point(const devicenet::DataPoint& point, MutableBytes data) override {
    require(data.size() == point.bytes(), "a point is read whole");
    std::ranges::fill(data, inputs);
    return inputs != 0;
  }
  void outputs_arrived(const devicenet::DataPoint& point, Bytes outputs) override {
    require(point.is_output && outputs.size() == point.bytes(), "an output is written whole");
  }
  bool set_outputs(const devicenet::DataPoint& point, Bytes outputs) override {
    QuietSlaveHost::outputs_arrived(point, outputs);
    return true;
  }
  void output_event(devicenet::OutputEvent) override {}
  void save_mac(devicenet::MacId) override {}
  void save_baud_rate(devicenet::BaudRate) override {}
  void forget_saved() override {}
  void restart(bool) override {}

  /// What every byte of the inputs holds. With 0 they are not valid.
  std::uint8_t inputs = 1;
};

}  // namespace fieldmux::fuzz
