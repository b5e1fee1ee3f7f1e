// The device that a fuzzed master talks to: a real slave, with a UCMM in front of it if wanted.
#pragma once

#include <deque>

#include "protocols/devicenet/identifiers.hpp"
#include "tests/fuzz/targets/quiet_slave_host.hpp"

namespace fieldmux::fuzz {

inline constexpr devicenet::MacId node_mac{9};
inline constexpr devicenet::MacId master_mac{10};

class DeviceNetDevice : public QuietSlaveHost {
 public:
  DeviceNetDevice(std::size_t input_bytes, std::size_t output_bytes, bool has_ucmm, TimePoint now)
      : has_ucmm_(has_ucmm), slave(*this, settings(input_bytes, output_bytes)) {
    TimePoint earlier = now - 2s;
    slave.start(earlier);
    pass_time(slave, earlier, 2s);
    unread.clear();
  }

  void receive(can::Frame frame, TimePoint now) {
    if (has_ucmm_ && frame.id == devicenet::ucmm_request_id(master_mac)) {
      return serve_ucmm(frame.data[1], now);
    }
    if (has_ucmm_ && frame.id == devicenet::group3_id(4, master_mac)) {
      frame.id = devicenet::explicit_request_id(node_mac);
      frame.data[0] ^= node_mac.value ^ master_mac.value;
    }
    slave.receive(frame, now);
  }

 private:
  static devicenet::SlaveSettings settings(std::size_t input_bytes, std::size_t output_bytes) {
    devicenet::SlaveSettings settings{.mac = node_mac};
    settings.use_two_assemblies({0, input_bytes}, {0, output_bytes});
    return settings;
  }

  /// The slave's own explicit connection stands in for the one that is opened.
  void serve_ucmm(std::uint8_t service, TimePoint now) {
    const std::size_t before = unread.size();
    const std::uint8_t master = master_mac.value;
    const Buffer allocate{master, 0x4B, 3, 1, 1, master};
    slave.receive(can::data_frame(devicenet::unconnected_request_id(node_mac), allocate), now);
    unread.resize(before);
    const Buffer opened{master, devicenet::response_code(cip::Service{service}), 0, 0, 1, 0};
    unread.push_back(can::data_frame(devicenet::ucmm_response_id(node_mac), opened));
  }

  void send(const can::Frame& frame) override {
    unread.push_back(frame);
    if (has_ucmm_ && frame.id == devicenet::explicit_response_id(node_mac)) {
      unread.back().id = devicenet::group3_id(0, node_mac);
    }
  }

  bool has_ucmm_;

 public:
  /// What it has sent.
  std::deque<can::Frame> unread;
  devicenet::Slave slave;
};

}  // namespace fieldmux::fuzz
