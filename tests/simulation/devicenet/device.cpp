#include "tests/simulation/devicenet/device.hpp"

#include "protocols/devicenet/identifiers.hpp"

namespace fieldmux::simulation {

using namespace devicenet;

template <class Call>
void SlaveDevice::drive(Call call) {
  if (slave_) {
    call(world_.now());
    timer_.set(slave_->deadline());
  }
}

SlaveDevice::SlaveDevice(World& world, CanBus& bus, std::string name, std::size_t input_bytes)
    : world_(world),
      name_(std::move(name)),
      port_(bus, name_,
            [this](const can::Frame& frame) {
              drive([&](TimePoint now) { slave_->receive(frame, now); });
            }),
      inputs_(world, input_bytes,
              [this] { drive([this](TimePoint now) { slave_->inputs_changed(now); }); }),
      timer_(world, [this] { drive([this](TimePoint now) { slave_->advance(now); }); }) {
  power_off();
}

void SlaveDevice::expect_outputs_of(const Source& source) {
  expected_ = &source;
  outputs_.emplace(world_, source, name_ + " outputs");
}

void SlaveDevice::power_on(MacId mac, std::uint32_t serial, std::size_t output_bytes) {
  SlaveSettings settings{.mac = mac, .identity = {.serial = serial}};
  settings.use_two_assemblies({0, inputs_.bytes()}, {0, output_bytes});
  settings.points.push_back(
      {.instance = spare_assembly, .is_output = true, .pieces = {{output_bytes, output_bytes}}});
  settings.heartbeat_seconds = world_.random().pick<std::uint8_t>({0, 1});
  port_.accept([mac](const can::Frame& frame) {
    return mac_of(frame) == mac || frame.id == strobe_command_id(master_mac);
  });
  slave_.emplace(static_cast<SlaveHost&>(*this), std::move(settings));
  bus_back();
}

void SlaveDevice::power_off() {
  slave_.reset();
  port_.clear();
  port_.accept([](const can::Frame&) { return false; });
  if (outputs_) {
    outputs_->release();
  }
}

void SlaveDevice::bus_off() {
  port_.clear();
  drive([this](TimePoint) { slave_->bus_off(); });
}

void SlaveDevice::bus_back() {
  port_.clear();
  drive([this](TimePoint now) { slave_->start(now); });
}

void SlaveDevice::address_changed(AddressState state) { world_.trace(name_, name_of(state)); }

bool SlaveDevice::read_point(const DataPoint& /*point*/, MutableBytes data) {
  return inputs_.read(data);
}

void SlaveDevice::outputs_arrived(const DataPoint& point, Bytes outputs) {
  if (!outputs_) {
    set_outputs(point, outputs);
  }
  outputs_->write(outputs);
}

bool SlaveDevice::set_outputs(const DataPoint& /*point*/, Bytes outputs) {
  if (expected_ == nullptr) {
    world_.fail(name_, "a value under the wrong device: it got outputs");
  }
  expected_->identify(name_ + " explicit write", outputs);
  world_.count("fragmented requests");
  return true;
}

void SlaveDevice::output_event(OutputEvent event) {
  if (!outputs_) {
    return;
  }
  if (event == OutputEvent::established) {
    outputs_->claim();
  } else if (event == OutputEvent::idle) {
    outputs_->make_idle();
  } else {
    outputs_->release();
  }
}

}  // namespace fieldmux::simulation
