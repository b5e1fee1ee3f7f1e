// Hosts that write down what the DeviceNet machines tell them, and a fake clock to drive them by.
#pragma once

#include <fmt/format.h>
#include <gtest/gtest.h>

#include <string>
#include <utility>
#include <vector>

#include "protocols/devicenet/master/node.hpp"
#include "protocols/devicenet/master/strobe_producer.hpp"
#include "protocols/devicenet/slave/slave.hpp"
#include "tests/support/hex.hpp"

namespace fieldmux::test {

using namespace devicenet;

/// Lines that are read once, joined by " | ".
class Log {
 public:
  void add(const std::string& line) { text_ += (text_.empty() ? "" : " | ") + line; }
  std::string take() { return std::exchange(text_, ""); }

 private:
  std::string text_;
};

template <typename Interface>
struct Recorder : Interface {
  void send(const can::Frame& frame) override { frames.push_back(frame); }
  void discarded(BadInput kind) override { bad.add(std::string(name_of(kind))); }

  /// The frames since the last call.
  std::string sent() {
    Log log;
    for (const can::Frame& frame : std::exchange(frames, {})) {
      log.add(show(frame));
    }
    return log.take();
  }

  std::vector<can::Frame> frames;
  Log events;
  Log bad;
};

/// Data that are not there are idle, or not valid.
inline bool supply(const std::optional<Buffer>& data, MutableBytes out) {
  if (data) {
    EXPECT_EQ(data->size(), out.size());
    std::copy_n(data->begin(), std::min(data->size(), out.size()), out.begin());
  }
  return data.has_value();
}

inline SlaveSettings plain_slave(MacId mac, std::size_t input_bytes, std::size_t output_bytes) {
  SlaveSettings settings{.mac = mac};
  settings.use_two_assemblies({0, input_bytes}, {0, output_bytes});
  return settings;
}

struct FakeSlaveHost : Recorder<SlaveHost> {
  void address_changed(AddressState state) override { events.add(std::string(name_of(state))); }
  bool read_point(const DataPoint& point, MutableBytes data) override {
    return supply(point.is_output ? outputs : inputs, data);
  }
  void outputs_arrived(const DataPoint&, Bytes data) override {
    outputs.emplace(data.begin(), data.end());
    events.add("outputs " + to_hex(data));
  }
  bool set_outputs(const DataPoint& point, Bytes data) override {
    if (accepts_sets) {
      outputs_arrived(point, data);
    }
    return accepts_sets;
  }
  void output_event(OutputEvent event) override {
    constexpr std::array names = {"established", "idle", "timed out", "released", "bus lost"};
    outputs.reset();
    events.add(names.at(static_cast<std::size_t>(event)));
  }
  void save_mac(MacId mac) override { events.add(fmt::format("save MAC ID {}", mac.value)); }
  void save_baud_rate(BaudRate rate) override {
    events.add(fmt::format("save {} bit/s", bits_per_second(rate)));
  }
  void forget_saved() override { events.add("forget"); }
  void restart(bool is_reset) override { events.add(is_reset ? "reset" : "restart"); }
  void refused() override { events.add("refused"); }
  void identified() override { events.add("identified"); }

  std::optional<Buffer> inputs = hex("FF DF");
  std::optional<Buffer> outputs;
  bool accepts_sets = true;
};

struct FakeNodeHost : Recorder<NodeHost> {
  void status_changed(const NodeStatus& status) override {
    const bool faulted = status.fault.kind != FaultKind::none;
    events.add(std::string(name_of(status.state)) + (faulted ? ": " + status.fault.words : ""));
    losses += last_state == NodeState::online ? 1 : 0;
    last_state = status.state;
  }
  void inputs_arrived(IoKind kind, Bytes data) override {
    inputs.assign(data.begin(), data.end());
    events.add(fmt::format("{} {}", name_of(kind), to_hex(data)));
  }
  void inputs_invalid(IoKind kind) override {
    events.add(fmt::format("{} invalid", name_of(kind)));
  }
  bool read_outputs(IoKind, MutableBytes data) override { return supply(outputs, data); }
  void poll_answered(Duration trip, Duration scan) override {
    round_trip = trip;
    scan_time = scan;
  }
  void poll_overrun() override { ++overruns; }
  void request_finished(RequestId id, const RequestResult& result) override {
    constexpr std::array errors = {"not connected", "queue full", "does not fit", "timed out"};
    const std::string text = !result        ? errors.at(static_cast<std::size_t>(result.error()))
                             : result->ok() ? to_hex(result->data)
                                            : describe(*result);
    results.add(fmt::format("{}: {}", static_cast<std::uint64_t>(id), text));
  }

  std::optional<Buffer> outputs = hex("FF FF");
  Buffer inputs;
  Log results;
  NodeState last_state = NodeState::offline;
  int losses = 0;
  int overruns = 0;
  Duration round_trip{};
  Duration scan_time{};
};

struct FakeStrobeHost : StrobeHost {
  void send(const can::Frame& frame) override { frames.push_back(frame); }
  std::optional<bool> read_strobe_bit(MacId node) override { return bits[node.value]; }
  void strobe_overrun() override { ++overruns; }

  std::vector<can::Frame> frames;
  std::map<int, std::optional<bool>> bits;
  int overruns = 0;
};

/// Moves `now` on by `time`, stopping at each of the machine's deadlines.
template <typename Machine>
void run_for(Machine& machine, TimePoint& now, Duration time) {
  const TimePoint end = now + time;
  while (machine.deadline() <= end) {
    now = std::max(now, machine.deadline());
    machine.advance(now);
    ASSERT_GT(machine.deadline(), now) << "the machine would spin";
  }
  now = end;
}

}  // namespace fieldmux::test
