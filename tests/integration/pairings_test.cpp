// Each field endpoint with each controller endpoint, between a scripted device and a scripted
// controller. Two bytes go each way.
#include <fmt/core.h>

#include "tests/rig/devicenet_plc.hpp"
#include "tests/rig/enip_device.hpp"
#include "tests/rig/enip_plc.hpp"
#include "tests/rig/modbus_device.hpp"

namespace fieldmux::test::pairings_test {
namespace {

/// A device or a controller, with the endpoint that it talks to.
class Party {
 public:
  virtual ~Party() = default;
  /// An entry of `endpoints`.
  virtual std::string endpoint() const = 0;
  virtual void join(Gateway& /*gateway*/) {}
  /// It stops talking, with no farewell.
  virtual void vanish() = 0;
};

class Device : public Party {
 public:
  virtual void set_inputs(std::string_view data) = 0;
  /// In hex, or "idle".
  virtual std::string outputs() = 0;
  virtual void come_back() = 0;
};

class Controller : public Party {
 public:
  /// Sends the outputs. The inputs are in hex, or "stale".
  virtual std::string exchange(const std::string& outputs) = 0;
};

/// Node 9, which only master 0x0A polls.
class DeviceNetNode : public Device {
 public:
  std::string endpoint() const override {
    return R"(field: {type: devicenet_master, bus: field, mac: 0x0A, image: line, devices: [
      {mac: 9, poll: {interval: 20ms, timeout: 1s, input: {bytes: 2}, output: {bytes: 2}}}]})";
  }
  void join(Gateway& gateway) override {
    bus_.emplace(gateway.can("field"));
    come_back();
  }
  void vanish() override { thread_ = {}; }
  void come_back() override {
    while (bus_->next(10ms) != "nothing") {
    }
    thread_ = std::jthread([this](const std::stop_token& stop) {
      while (!stop.stop_requested()) {
        answer(bus_->next(10ms));
      }
    });
  }
  void set_inputs(std::string_view data) override {
    const std::lock_guard lock(mutex_);
    inputs_ = data;
  }
  std::string outputs() override {
    const std::lock_guard lock(mutex_);
    return outputs_;
  }

 private:
  void answer(const std::string& seen) {
    const std::lock_guard lock(mutex_);
    if (seen.starts_with("44D:")) {
      outputs_ = seen == "44D:" ? "idle" : seen.substr(5);
      bus_->send("3C9: " + inputs_);
    } else if (seen.starts_with("44C:") || seen.starts_with("44E:")) {
      bus_->send("44B: " + seen.substr(5, 3) + response_to(seen.substr(8)));
    }
  }

  static std::string response_to(const std::string& request) {
    const std::pair<std::string_view, std::string_view> by_start[] = {
        {"4B", "CB 00"}, {"4C", "CC"}, {"0E", "8E 02 00"}, {"10 05 01 0C", "90"}};
    for (const auto& [start, response] : by_start) {
      if (request.starts_with(start)) {
        return std::string(response);
      }
    }
    return request.starts_with("10 05 02 09") ? "90" + request.substr(11) : "94 14 FF";
  }

  std::optional<CanClient> bus_;
  std::mutex mutex_;
  std::string inputs_ = "00 00";
  std::string outputs_ = "nothing";
  std::jthread thread_;
};

class ModbusUnit : public Device {
 public:
  std::string endpoint() const override {
    return fmt::format(R"(field: {{type: modbus_client, image: line, interval: 20ms, write: cyclic,
      commands: [{{connect: {0}, unit: 1, function: 4, address: 0}},
                 {{connect: {0}, unit: 1, function: 6, address: 0}}]}})",
                       device_.address());
  }
  void vanish() override { device_.set_alive(1, false); }
  void come_back() override { device_.set_alive(1, true); }
  void set_inputs(std::string_view data) override {
    device_.set(ModbusDevice::Table::input_registers, 0, {Reader(hex(data)).u16be()});
  }
  std::string outputs() override {
    return device_.count_while("01 06", "01 04") == 0 ? "idle"
                                                      : device_.requests("01 06").back().substr(12);
  }

 private:
  ModbusDevice device_{ModbusDevice::Via::tcp};
};

class EnipAdapterDevice : public Device {
 public:
  std::string endpoint() const override {
    return fmt::format(R"(field: {{type: enip_scanner, address: {}, image: line, adapters: [
      {{host: {}, rpi: 20ms, timeout: 1s, config: {{instance: 100}},
       input: {{instance: 101, bytes: 2}}, output: {{instance: 102, bytes: 2}}}}]}})",
                       scanner_, settings_.address);
  }
  void vanish() override { device_.reset(); }
  void come_back() override { device_.emplace(settings_); }
  void set_inputs(std::string_view data) override { device_->set_inputs(data); }
  std::string outputs() override { return device_->outputs(); }

 private:
  const std::string scanner_ = new_loopback_address();
  const EnipDeviceSettings settings_;
  std::optional<EnipDevice> device_{settings_};
};

class DeviceNetScanner : public Controller {
 public:
  std::string endpoint() const override {
    return "node: {type: devicenet_slave, bus: plant, mac: 9, image: line, stale: idle}";
  }
  void join(Gateway& gateway) override {
    plc_.emplace(gateway);
    plc_->allocate();
    plc_->start_polling();
  }
  void vanish() override { plc_->fall_silent(outputs_); }
  std::string exchange(const std::string& outputs) override {
    const std::string inputs = plc_->poll(outputs_ = outputs);
    return inputs.empty() ? "stale" : inputs;
  }

 private:
  std::optional<DeviceNetPlc> plc_;
  std::string outputs_;
};

/// It has no connection to time out, so its image has a `controller_timeout`.
class ModbusMaster : public Controller {
 public:
  std::string endpoint() const override {
    return "scada: {type: modbus_server, listen: $modbus, "
           "units: {1: {image: line, stale: exception}}}";
  }
  void join(Gateway& gateway) override { client_.emplace(gateway.modbus()); }
  void vanish() override {}
  std::string exchange(const std::string& outputs) override {
    EXPECT_EQ(client_->ask("06 0000" + outputs), "06 00 00 " + outputs);
    const std::string reply = client_->ask("04 0000 0001");
    return reply == "84 0B" ? "stale" : reply.substr(6);
  }

 private:
  std::optional<ModbusClient> client_;
};

class EnipScannerPlc : public Controller {
 public:
  std::string endpoint() const override {
    return fmt::format("plc: {{type: enip_adapter, address: {}, image: line, stale: fault}}",
                       adapter_);
  }
  void join(Gateway& /*gateway*/) override {
    plc_.emplace(adapter_);
    EXPECT_EQ(plc_->open({.output_bytes = 2, .input_bytes = 2, .multiplier = 5}), "open");
  }
  void vanish() override { plc_->fall_silent(); }
  std::string exchange(const std::string& outputs) override {
    plc_->set_outputs(outputs);
    const IoLink link = plc_->state();
    const bool timed_out = Clock::now() - link.last_at > 200ms;
    return timed_out && plc_->ask("0E 03 20 04 24 65 30 03") == "8E 00 10 00" ? "stale"
                                                                              : link.received;
  }

 private:
  const std::string adapter_ = new_loopback_address();
  std::optional<EnipPlc> plc_;
};

template <class Role, class DeviceNet, class Modbus, class EtherNetIp>
std::unique_ptr<Role> make(std::string_view network) {
  if (network == "DeviceNet") {
    return std::make_unique<DeviceNet>();
  }
  if (network == "Modbus") {
    return std::make_unique<Modbus>();
  }
  return std::make_unique<EtherNetIp>();
}

/// The device's network, and the controller's.
using Pairing = testing::TestWithParam<std::tuple<std::string, std::string>>;

TEST_P(Pairing, MovesDataBothWaysAndShowsALostDeviceAndALostController) {
  const auto& [field, plant] = GetParam();
  std::optional<Gateway> gateway;
  const auto device = make<Device, DeviceNetNode, ModbusUnit, EnipAdapterDevice>(field);
  const auto controller = make<Controller, DeviceNetScanner, ModbusMaster, EnipScannerPlc>(plant);
  device->set_inputs("12 34");
  gateway.emplace(fmt::format(R"(
can_buses: {{field: {{driver: virtual}}, plant: {{driver: virtual}}}}
images: {{line: {{{}}}}}
endpoints:
  field_tap: {{type: can_server, bus: field, dialect: i7540d, listen: $field}}
  plant_tap: {{type: can_server, bus: plant, dialect: i7540d, listen: $can}}
  {}
  {})",
                              plant == "Modbus" ? "controller_timeout: 1s" : "", device->endpoint(),
                              controller->endpoint()));
  device->join(*gateway);
  ASSERT_BECOMES(device->outputs(), "idle") << "no controller has come yet";

  controller->join(*gateway);
  const auto both_ways = [&](const std::string& outputs) {
    const std::string inputs = controller->exchange(outputs);
    return inputs + " in, " + device->outputs() + " out";
  };
  ASSERT_BECOMES(both_ways("56 78"), "12 34 in, 56 78 out");

  device->vanish();
  ASSERT_BECOMES(controller->exchange("9A BC"), "stale");
  device->come_back();
  device->set_inputs("DE F0");
  ASSERT_BECOMES(both_ways("9A BC"), "DE F0 in, 9A BC out");

  controller->vanish();
  ASSERT_BECOMES(device->outputs(), "idle");
}

const auto networks = testing::Values("DeviceNet", "Modbus", "EtherNetIp");

INSTANTIATE_TEST_SUITE_P(Every, Pairing, testing::Combine(networks, networks),
                         [](const auto& pairing) {
                           return std::get<0>(pairing.param) + "Under" + std::get<1>(pairing.param);
                         });

}  // namespace
}  // namespace fieldmux::test::pairings_test
