// A master's node machine in conversation with a scripted device. The master is MAC ID 0x0A and
// the device 9, as in the CAN-8x24 manual's examples.
#pragma once

#include <memory>

#include "tests/unit/devicenet/hosts.hpp"

namespace fieldmux::test {

inline ConnectionSettings two_bytes_each_way(IoKind kind, std::chrono::milliseconds interval) {
  return {.kind = kind,
          .interval = interval,
          .input = IoSize::exactly(2),
          .output = IoSize::exactly(2)};
}

class DeviceNetNode : public testing::Test {
 protected:
  std::string feed(const std::string& text) {
    node->receive(frame(text), now);
    return host.sent();
  }
  std::string wait(Duration time) {
    run_for(*node, now, time);
    return host.sent();
  }
  /// Waits for the next frames, for a minute at most.
  std::string next() {
    for (const TimePoint end = now + 1min; host.frames.empty() && node->deadline() < end;) {
      run_for(*node, now, node->deadline() - now);
    }
    return host.sent();
  }
  /// Expects a request on the Group 2 connection, and answers it with the same transaction bit.
  void serve(const std::string& request, const std::string& response) {
    const std::string sent = host.sent();
    const std::string header = sent.starts_with("44C: 4A") ? "4A " : "0A ";
    ASSERT_EQ(sent, "44C: " + header + request);
    node->receive(frame("44B: " + header + response), now);
  }

  void start(const ConnectionSettings& connection, const cip::Key& key = {}) {
    node = std::make_unique<Node>(host, MacId{0x0A}, NodeSettings{{9}, key, {connection}});
    node->start(now);
    host.events.take();
  }
  void ignore_ucmm() {
    ASSERT_EQ(next(), "78A: 09 4B 02 34");
    ASSERT_EQ(wait(1s), "78A: 09 4B 02 34");
  }
  void allocate(const std::string& choice) {
    ignore_ucmm();
    ASSERT_EQ(wait(1s), "44E: 0A 4B 03 01 " + choice + " 0A");
    node->receive(frame("44B: 0A CB 00"), now);
  }
  void tell_identity() {
    serve("0E 01 01 01", "8E 23 03");
    serve("0E 01 01 02", "8E 00 00");
    serve("0E 01 01 03", "8E 03 00");
    serve("0E 01 01 04", "8E 02 01");
    serve("0E 01 01 06", "8E 03 00 00 00");
    serve("0E 01 01 07", "8E 03 49 0A 4F");
  }
  void tell_sizes(const std::string& instance, const std::string& input,
                  const std::string& output) {
    tell_identity();
    serve("10 05 01 0C 03", "90");
    serve("0E 05 " + instance + " 07", input);
    serve("0E 05 02 08", output);
  }
  /// Leaves the node online, polled every 100 ms, with the first poll just answered.
  void run_poll(const cip::Key& key = {}) {
    start(two_bytes_each_way(IoKind::poll, 100ms), key);
    allocate("03");
    tell_sizes("02", "8E 02 00", "8E 02 00");
    serve("10 05 02 09 64 00", "90 64 00");
    ASSERT_EQ(host.sent(), "44D: FF FF");
    feed("3C9: FF DF");
    ASSERT_EQ(host.events.take(), "starting | poll FF DF | online");
  }
  void request(std::uint64_t id, cip::Service service, cip::Path path, std::string_view data = "") {
    node->request(RequestId{id}, {service, path, hex(data)}, now + 50ms, now);
  }

  FakeNodeHost host;
  std::unique_ptr<Node> node;
  TimePoint now;
};

}  // namespace fieldmux::test
