// The master against slaves, on a simulated 125 kbit/s bus that arbitrates and can lose frames.
#include <list>
#include <random>

#include "tests/unit/devicenet/hosts.hpp"

namespace fieldmux::test::network_test {
namespace {

constexpr MacId master{0};

ConnectionSettings connection(IoKind kind, std::chrono::milliseconds interval,
                              bool acknowledged = true) {
  return {kind, interval, {}, {}, acknowledged, IoSize::at_most(512), IoSize::at_most(512)};
}

struct Scanned {
  Scanned(NodeSettings node_settings, std::size_t bytes)
      : settings(std::move(node_settings)), node(host, master, settings) {
    host.outputs = Buffer(bytes, 0xA5);
  }

  FakeNodeHost host;
  NodeSettings settings;
  Node node;
};

struct Device {
  Device(MacId mac, std::uint16_t bytes) : slave(host, plain_slave(mac, bytes, bytes)) {
    host.inputs = Buffer(bytes, 0x5A);
  }

  FakeSlaveHost host;
  Slave slave;
};

class DeviceNetNetwork : public testing::Test {
 protected:
  Device& plug(std::uint8_t mac, std::uint16_t bytes) {
    devices.emplace_back(MacId{mac}, bytes).slave.start(now);
    return devices.back();
  }
  Scanned& scan(std::uint8_t mac, std::size_t bytes, std::vector<ConnectionSettings> connections) {
    nodes.emplace_back(NodeSettings{{mac}, {}, std::move(connections)}, bytes).node.start(now);
    return nodes.back();
  }

  void run(Duration time) {
    const TimePoint end = now + time;
    do {
      collect();
      now = std::max(now, std::min(next_event(), end));
      if (now >= wire_free_at_) {
        deliver();
      }
      advance_all();
    } while (now < end);
  }

  std::list<Scanned> nodes;
  std::list<Device> devices;
  FakeStrobeHost strobe_host;
  std::function<bool(const can::Frame&)> loses = [](const can::Frame&) { return false; };
  Duration busy_time{};
  TimePoint now;

 private:
  /// Each station sends in order, and the lowest identifier among their first frames wins.
  void collect() {
    for (Scanned& scanned : nodes) {
      take_frames(scanned.host.frames);
    }
    take_frames(strobe_host.frames);
    if (wire_free_at_ != never) {
      return;
    }
    std::vector<can::Frame>* winner = master_queue_.empty() ? nullptr : &master_queue_;
    for (Device& device : devices) {
      std::vector<can::Frame>& queue = device.host.frames;
      if (!queue.empty() && (winner == nullptr || queue[0].id.value < winner->at(0).id.value)) {
        winner = &queue;
      }
    }
    if (winner != nullptr) {
      on_wire_ = winner->front();
      winner->erase(winner->begin());
      sender_ = winner;
      wire_free_at_ = now + can::wire_bits(on_wire_) * 8us;
      busy_time += wire_free_at_ - now;
    }
  }
  void take_frames(std::vector<can::Frame>& frames) {
    master_queue_.insert(master_queue_.end(), frames.begin(), frames.end());
    frames.clear();
  }
  TimePoint next_event() const {
    TimePoint earliest = std::min(wire_free_at_, strobe_.deadline());
    for (const Scanned& scanned : nodes) {
      earliest = std::min(earliest, scanned.node.deadline());
    }
    for (const Device& device : devices) {
      earliest = std::min(earliest, device.slave.deadline());
    }
    return earliest;
  }
  void deliver() {
    wire_free_at_ = never;
    if (loses(on_wire_)) {
      return;
    }
    for (Device& device : devices) {
      if (sender_ != &device.host.frames) {
        device.slave.receive(on_wire_, now);
      }
    }
    if (sender_ != &master_queue_) {
      strobe_.receive(on_wire_, now);
      for (Scanned& scanned : nodes) {
        scanned.node.receive(on_wire_, now);
      }
    }
  }
  void advance_all() {
    for (Device& device : devices) {
      device.slave.advance(now);
    }
    for (Scanned& scanned : nodes) {
      scanned.node.advance(now);
      if (exchanges_io(scanned.node.status().state)) {
        strobe_.join(scanned.settings, now);
      } else if (scanned.settings.find(IoKind::strobe) != nullptr) {
        strobe_.leave(scanned.settings.mac, now);
      }
    }
    strobe_.advance(now);
  }

  StrobeProducer strobe_{strobe_host, master};
  std::vector<can::Frame> master_queue_;
  can::Frame on_wire_;
  const std::vector<can::Frame>* sender_ = nullptr;
  TimePoint wire_free_at_ = never;
};

TEST_F(DeviceNetNetwork, MovesDataBothWaysOverEveryKindOfConnection) {
  const std::vector<std::vector<ConnectionSettings>> kinds = {
      {connection(IoKind::poll, 50ms)},
      {connection(IoKind::cos, 1s)},
      {connection(IoKind::cos, 1s, false)},
      {connection(IoKind::cyclic, 50ms)},
      {connection(IoKind::cyclic, 50ms, false)},
      {connection(IoKind::poll, 50ms), connection(IoKind::strobe, 200ms), {IoKind::cos, 1s}}};
  for (std::size_t index = 0; index < kinds.size(); ++index) {
    const std::uint16_t bytes = index % 2 == 0 ? 20 : 8;
    plug(static_cast<std::uint8_t>(index + 1), bytes);
    scan(static_cast<std::uint8_t>(index + 1), bytes, kinds[index]);
  }
  run(30s);
  auto device = devices.begin();
  for (Scanned& scanned : nodes) {
    SCOPED_TRACE(static_cast<int>(scanned.settings.mac.value));
    device->host.inputs = Buffer(scanned.host.inputs.size(), 1);
    scanned.host.outputs = Buffer(scanned.host.inputs.size(), 2);
    device->slave.inputs_changed(now);
    scanned.node.outputs_changed(now);
    run(100ms);
    EXPECT_EQ(device->host.inputs, scanned.host.inputs);
    EXPECT_EQ(device->host.outputs, scanned.host.outputs);
    EXPECT_EQ(scanned.host.losses, 0);
    EXPECT_EQ(scanned.host.bad.take(), "");

    scanned.node.stop(now);
    run(stop_timeout);
    EXPECT_EQ(device->slave.connections().master(), std::nullopt);
    EXPECT_EQ(device->host.outputs, std::nullopt);
    ++device;
  }
}

TEST_F(DeviceNetNetwork, CarriesTheLargestMessagesByIoAndByRequest) {
  Device& device = plug(1, 512);
  Scanned& scanned = scan(1, 512, {connection(IoKind::poll, 400ms)});
  Buffer inputs(512);
  std::generate(inputs.begin(), inputs.end(), [count = 0]() mutable { return ++count % 251; });
  device.host.inputs = inputs;
  run(5s);
  scanned.node.request({}, {cip::Service{0x0E}, {cip::ClassId{4}, 0x65, 3}}, now + 2s, now);
  run(2s);
  EXPECT_EQ(scanned.host.inputs, inputs);
  EXPECT_EQ(device.host.outputs, scanned.host.outputs);
  EXPECT_EQ(scanned.host.results.take(), "0: " + to_hex(inputs));
}

TEST_F(DeviceNetNetwork, ARestartedMasterRecoversSlavesWhateverTheyWereAllocatedFor) {
  plug(1, 2);
  plug(2, 2);
  scan(1, 2, {connection(IoKind::cyclic, 50ms, false)});
  scan(2, 2, {connection(IoKind::poll, 5s)});
  run(6s);
  nodes.clear();
  scan(1, 2, {connection(IoKind::poll, 50ms)});
  scan(2, 2, {connection(IoKind::poll, 50ms)});
  run(2500ms);
  for (Scanned& scanned : nodes) {
    EXPECT_TRUE(
        scanned.host.events.take().starts_with("connecting | starting | poll 5A 5A | online"));
  }
}

TEST_F(DeviceNetNetwork, AnUnwatchedCyclicConnectionGivesWayToChangeOfState) {
  plug(1, 2);
  // After the longer pause the explicit connection is waiting to be deleted.
  for (const Duration pause : {0s, 20s}) {
    scan(1, 2, {connection(IoKind::cyclic, 50ms, false)});
    run(6s);
    ASSERT_EQ(nodes.back().node.status().state, NodeState::online);
    nodes.clear();
    run(pause);
    const Scanned& scanned = scan(1, 2, {connection(IoKind::cos, 50ms, false)});
    run(2500ms);
    EXPECT_EQ(scanned.node.status().state, NodeState::online);
    nodes.clear();
  }
}

TEST_F(DeviceNetNetwork, SixtyAbsentNodesCostLittleAndDelayNoPoll) {
  plug(63, 2);
  const Scanned& present = scan(63, 2, {connection(IoKind::poll, 10ms)});
  run(4s);
  for (std::uint8_t mac = 1; mac <= 60; ++mac) {
    scan(mac, 2, {connection(IoKind::poll, 10ms)});
  }
  busy_time = {};
  run(12s);
  const Duration polling = 1200 * 2 * 63 * 8us;
  EXPECT_LT(busy_time - polling, 12s * 0.04);
  EXPECT_EQ(present.host.overruns, 0);
  EXPECT_EQ(present.node.status().state, NodeState::online);
}

TEST_F(DeviceNetNetwork, ABusTooSlowForTheIntervalsStretchesTheScanAndLosesNoNode) {
  for (std::uint8_t mac = 1; mac <= 16; ++mac) {
    plug(mac, 8);
    scan(mac, 8, {connection(IoKind::poll, 10ms)});
  }
  run(25s);
  for (const Scanned& scanned : nodes) {
    EXPECT_EQ(scanned.node.status().state, NodeState::online);
    EXPECT_EQ(scanned.host.losses, 0);
    EXPECT_GT(scanned.host.overruns, 0);
    EXPECT_GT(scanned.host.scan_time, 25ms);
  }
}

TEST_F(DeviceNetNetwork, ALongerTimeoutCarriesACrowdedBusThroughLostFrames) {
  ConnectionSettings poll = connection(IoKind::poll, 10ms);
  poll.timeout = 300ms;
  for (std::uint8_t mac = 1; mac <= 28; ++mac) {
    plug(mac, 8);
    scan(mac, 8, {poll});
  }
  int frames = 0;
  loses = [&frames](const can::Frame&) { return ++frames % 1009 == 0; };
  run(20s);
  Duration round_trips{};
  for (const Scanned& scanned : nodes) {
    EXPECT_EQ(scanned.node.status().state, NodeState::online);
    EXPECT_EQ(scanned.host.losses, 0);
    round_trips += scanned.host.round_trip;
  }
  // One poll and one reply for each node take 50 ms. Polls that piled up would double that.
  EXPECT_LT(round_trips / 28, 75ms);
}

TEST_F(DeviceNetNetwork, NoSingleLostFrameLosesANode) {
  const std::array kinds = {IoKind::poll, IoKind::strobe, IoKind::cos, IoKind::cyclic};
  for (std::uint8_t mac = 1; mac <= 4; ++mac) {
    plug(mac, 12);
    scan(mac, 12, {connection(kinds.at(mac - 1), 30ms)});
  }
  run(6s);
  int frames = 0;
  loses = [&frames](const can::Frame&) { return ++frames % 97 == 0; };
  run(30s);
  EXPECT_GT(frames, 97 * 100);
  for (const Scanned& scanned : nodes) {
    EXPECT_EQ(scanned.node.status().state, NodeState::online);
    EXPECT_EQ(scanned.host.losses, 0);
  }
}

TEST_F(DeviceNetNetwork, HeavyLossNeverTearsAMessageAndAllRecoversAfterwards) {
  const std::array kinds = {IoKind::poll, IoKind::cyclic};
  for (std::uint8_t mac = 1; mac <= 2; ++mac) {
    plug(mac, 12);
    scan(mac, 12, {connection(kinds.at(mac - 1), 20ms)});
  }
  const auto whole = [](const Buffer& data) {
    return std::adjacent_find(data.begin(), data.end(), std::not_equal_to<>()) == data.end();
  };
  run(6s);
  std::minstd_rand random(1);
  loses = [&random](const can::Frame&) { return random() % 8 == 0; };
  for (int step = 0; step < 12000; ++step) {
    const Buffer data(12, static_cast<std::uint8_t>(step));
    for (Device& device : devices) {
      ASSERT_TRUE(whole(device.host.outputs.value_or(Buffer())));
      device.host.inputs = data;
    }
    for (Scanned& scanned : nodes) {
      ASSERT_TRUE(whole(scanned.host.inputs));
      scanned.host.outputs = data;
    }
    run(10ms);
  }
  loses = [](const can::Frame&) { return false; };
  run(15s);
  for (const Scanned& scanned : nodes) {
    EXPECT_GT(scanned.host.losses, 0);
    EXPECT_EQ(scanned.node.status().state, NodeState::online);
    EXPECT_EQ(scanned.host.inputs, devices.front().host.inputs);
  }
}

}  // namespace
}  // namespace fieldmux::test::network_test
