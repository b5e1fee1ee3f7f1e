#include <gtest/gtest.h>

#include "protocols/enip/demultiplexer.hpp"
#include "protocols/enip/scanner/target.hpp"
#include "tests/unit/enip/adapter_rig.hpp"

namespace fieldmux::enip::rig::scanner_test {
namespace {

TargetSettings owner() {
  return {.input = {101, 4}, .output = TargetSettings::Output{102, 2}, .config_instance = 100};
}

struct Scanner;
using Socket = Demultiplexer<Scanner*>;

struct Scanner : TargetHost {
  Scanner(Socket& shared, TargetSettings settings)
      : socket(shared), target(*this, {1, 0x12345678}, std::move(settings)) {}

  void discarded(BadInput kind) override { bad.push_back(kind); }
  void send_datagram(SocketAddress, Bytes bytes) override { udp.push_back(to_hex(bytes)); }
  bool pull(MutableBytes data) override {
    std::fill(data.begin(), data.end(), output_byte);
    return !idle;
  }
  void apply(Bytes data) override { inputs = to_hex(data); }
  void invalidate() override { inputs = "invalid"; }
  void heard(Duration late) override { lateness = late; }
  void connect() override { dialling = true; }
  void send(Bytes bytes) override { Writer(tcp).bytes(bytes); }
  void disconnect() override {
    dialling = false;
    hung_up = true;
  }
  ConnectionId new_connection_id() override { return socket.new_id(); }
  bool listen(ConnectionId id, Ipv4 sender, std::optional<SocketAddress> joined) override {
    group = joined;
    return socket.add(id, sender, this);
  }
  void stop_listening() override { socket.remove(this); }
  void entered(TargetState) override {}
  void failed(const TargetFault& fault) override { log = fault.words; }

  Socket& socket;
  std::uint8_t output_byte = 0x55;
  bool idle = false;
  bool dialling = false;
  bool hung_up = false;
  std::string inputs = "invalid";
  std::string log;
  Duration lateness{};
  std::optional<SocketAddress> group;
  Buffer tcp;
  std::vector<std::string> udp;
  std::vector<BadInput> bad;
  Target target;
};

/// A scanner whose device is the test itself.
struct Script {
  explicit Script(TargetSettings settings = owner()) : scanner(socket, std::move(settings)) {
    scanner.target.start(now);
  }

  std::string take() { return to_hex(std::exchange(scanner.tcp, {})); }
  /// Returns the first request of the session.
  std::string accept() {
    scanner.target.connected(adapter_address, now);
    EXPECT_EQ(take(), message(0x65, 0, "0100 0000", ++context));
    scanner.target.receive(hex(message(0x65, 9, "0100 0000", context)), now);
    return take();
  }
  void reply(const std::string& cip) {
    scanner.target.receive(hex(message(0x6F, 9, unconnected(cip), ++context)), now);
  }
  void grant(const std::string& intervals = "10270000 10270000") {
    reply("D4 00 00 00 44000000 01010000 0101 0100 78563412" + intervals + "00 00");
  }
  void produce(std::size_t sequence, const std::string& payload) {
    const Buffer datagram = io_datagram(0x101, sequence, payload);
    scanner.target.receive(adapter_address, parse_io_packet(datagram).value(), now);
  }
  void run(Duration span) {
    const TimePoint end = now + span;
    while (scanner.target.deadline() <= end) {
      now = scanner.target.deadline();
      scanner.target.advance(now);
    }
    now = end;
  }
  TargetState state() const { return scanner.target.state(); }

  TimePoint now;
  std::size_t context = 0;
  Socket socket{0x100, 8};
  Scanner scanner;
};

constexpr const char* close_request =
    "4E 02 2006 2401 0A05 0101 0100 78563412 04 00 2004 2464 2C66 2C65";

/// Scanners on one socket, each wired to an adapter of its own that has two session slots.
struct Plant {
  struct Line {
    Line(Socket& socket, TargetSettings settings, Ipv4 at)
        : scanner(socket, std::move(settings)), address(at) {}
    Scanner scanner;
    Ipv4 address;
    AdapterRig device;
    AdapterRig::Client* client = nullptr;
    bool loses_inputs = false;
  };

  Line& add(TargetSettings settings = owner()) {
    const Ipv4 address{adapter_address.value + static_cast<std::uint32_t>(lines.size())};
    Line& line = lines.emplace_back(socket, std::move(settings), address);
    line.scanner.target.start(now);
    return line;
  }

  void carry_tcp(Line& line) const {
    Scanner& scanner = line.scanner;
    if (line.client != nullptr) {
      line.client->session.receive(std::exchange(scanner.tcp, {}), now);
      line.device.settle();
      scanner.target.receive(std::exchange(line.client->received, {}), now);
    }
    if (std::exchange(scanner.dialling, false)) {
      const auto& clients = line.device.clients;
      ASSERT_LT(std::count_if(clients.begin(), clients.end(),
                              [](const auto& client) { return !client.closed; }),
                2);
      line.client = &line.device.accept();
      scanner.target.connected(line.address, now);
    }
  }

  void carry_udp(Line& line) const {
    for (const std::string& datagram : std::exchange(line.scanner.udp, {})) {
      line.device.deliver(hex(datagram));
    }
    for (const Datagram& datagram : std::exchange(line.device.sent, {})) {
      if (!line.loses_inputs) {
        socket.dispatch(line.address, datagram.bytes, [&](Scanner* to, const IoPacket& packet) {
          to->target.receive(line.address, packet, now);
        });
      }
    }
  }

  void run(Duration span) {
    for (const TimePoint end = now + span; now < end; now += 1ms) {
      for (Line& line : lines) {
        line.device.now = now;
        line.device.advance();
        line.scanner.target.advance(now);
        carry_tcp(line);
        carry_udp(line);
      }
    }
  }

  TimePoint now;
  Socket socket{0x100, 8};
  std::deque<Line> lines;
};

TEST(EnipScanner, OpensWithTheSmallestSegmentsAKeyAndConfigData) {
  TargetSettings settings = owner();
  settings.input.instance = 0x301;
  settings.key = cip::ElectronicKey{803, 12, 256, {2, 1}, true};
  settings.config_data = {1, 2, 3};
  EXPECT_EQ(
      Script(settings).accept(),
      message(0x6F, 9,
              unconnected("54 02 2006 2401 0A05 00000000 01010000 0101 0100 78563412 02 000000"
                          "10270000 0848 10270000 0648 01 0D 3404 2303 0C00 0001 82 01"
                          "2004 2464 2C66 2D00 0103 8002 01020300"),
              2));
}

TEST(EnipScanner, SendsOutputsAtOnceAndRaisesTheCountWithNewDataOrMode) {
  Script script;
  script.accept();
  script.grant();
  script.run(10ms);
  script.scanner.output_byte = 0x66;
  script.run(10ms);
  script.scanner.idle = true;
  script.run(10ms);
  EXPECT_EQ(script.scanner.udp,
            (std::vector{tidy("0200 0280 0800 44000000 01000000 B100 0800 0100 01000000 5555"),
                         to_hex(io_datagram(0x44, 2, "0100 01000000 5555")),
                         to_hex(io_datagram(0x44, 3, "0200 01000000 6666")),
                         to_hex(io_datagram(0x44, 4, "0300 00000000 0000"))}));
}

TEST(EnipScanner, HasNoConnectionWhileOutputsAreIdleWithNoHeaderToSaySo) {
  TargetSettings settings = owner();
  settings.output->run_idle_header = false;
  Script script(settings);
  script.accept();
  script.grant();
  script.produce(1, "0100 01020304");
  script.run(5ms);
  script.scanner.idle = true;
  script.run(5ms);
  EXPECT_EQ(script.take(), message(0x6F, 9, unconnected(close_request), 3));
  EXPECT_EQ(script.scanner.inputs, "invalid");
  script.reply("CE 00 00 00 0101 0100 78563412 0000");
  script.run(10s);
  EXPECT_EQ(script.state(), TargetState::waiting_for_outputs);
  EXPECT_EQ(script.scanner.udp, std::vector{to_hex(io_datagram(0x44, 1, "0100 5555"))});
  script.scanner.idle = false;
  script.run(idle_outputs_poll);
  EXPECT_EQ(script.state(), TargetState::connecting);
}

TEST(EnipScanner, InvalidatesInputsWhileTheAdapterSaysIdleAndMeasuresLateness) {
  TargetSettings settings = owner();
  settings.input.run_idle_header = true;
  Script script(settings);
  script.accept();
  script.grant();
  script.produce(1, "0100 01000000 01020304");
  EXPECT_EQ(script.scanner.inputs, "01 02 03 04");
  script.run(13ms);
  script.produce(2, "0200 00000000 05060708");
  EXPECT_EQ(script.scanner.inputs, "invalid");
  EXPECT_EQ(script.scanner.lateness, 3ms);
}

TEST(EnipScanner, PutsRefusalsIntoWords) {
  const std::pair<const char*, const char*> cases[] = {
      {"D4 00 01 02 2701 2600",
       "wrong output size (0x0127): the device expects 32 bytes, the configuration says 2"},
      {"D4 00 01 02 2801 2200",
       "wrong input size (0x0128): the device expects 32 bytes, the configuration says 4"},
      {"D4 00 01 01 0901",
       "wrong connection size (0x0109): the configuration says 2 bytes out and 4 in"},
      {"D4 00 01 01 1201", "RPI not acceptable (0x0112)"},
      {"D4 00 08 00", "service not supported (0x08)"},
      {"D4 00 01 09", "the reply to Forward_Open is malformed"},
  };
  for (const auto& [reply, words] : cases) {
    Script script;
    script.accept();
    script.reply(reply);
    EXPECT_EQ(script.scanner.log, words);
    EXPECT_EQ(script.take(), message(0x66, 9, ""));
    EXPECT_TRUE(script.scanner.hung_up);
  }
}

TEST(EnipScanner, FollowsASlowerGrantAndKeepsItsTimeoutShort) {
  Script script;
  script.accept();
  script.grant("50C30000 50C30000");
  script.produce(1, "0100 01020304");
  script.run(199ms);
  EXPECT_EQ(script.scanner.udp.size(), 4U) << "every 50 ms";
  EXPECT_EQ(script.scanner.inputs, "01 02 03 04");
  script.run(1ms);
  EXPECT_EQ(script.scanner.inputs, "invalid");
}

TEST(EnipScanner, RefusesAGrantThatIsSlowerThanItsTimeout) {
  Script script;
  script.accept();
  script.grant("10270000 400D0300");
  EXPECT_EQ(script.scanner.log,
            "the device grants an interval of 200000 us, the configuration says 10000");
}

TEST(EnipScanner, ClosesAGrantWithAnImpossibleInterval) {
  Script script;
  script.accept();
  script.grant("00000000 10270000");
  script.take();
  script.run(250ms);
  EXPECT_TRUE(script.scanner.udp.empty());
  EXPECT_EQ(script.accept(), message(0x6F, 9, unconnected(close_request), 4));
}

TEST(EnipScanner, DoublesItsPauseWhileTheDeviceIsAway) {
  Script script;
  for (const Duration pause : {250ms, 500ms, 1000ms}) {
    script.scanner.target.disconnected("connection refused", script.now);
    EXPECT_EQ(script.scanner.target.deadline(), script.now + pause);
    script.run(pause);
  }
}

TEST(EnipScanner, OutlivesItsSessionAndMakesANewOneToClose) {
  Script script;
  script.accept();
  script.grant();
  script.scanner.target.disconnected("closed", script.now);
  script.produce(1, "0100 01020304");
  EXPECT_EQ(script.scanner.inputs, "01 02 03 04");
  script.scanner.target.stop(script.now);
  EXPECT_EQ(script.scanner.inputs, "invalid");
  EXPECT_EQ(script.accept(), message(0x6F, 9, unconnected(close_request), 4));
  script.run(stop_timeout);
  EXPECT_EQ(script.state(), TargetState::stopped);
}

TEST(EnipScanner, ClosesWhatIsGrantedAfterAStop) {
  Script script;
  script.accept();
  script.scanner.target.stop(script.now);
  script.grant();
  EXPECT_EQ(script.take(), message(0x6F, 9, unconnected(close_request), 3));
}

TEST(EnipScanner, NamesMistakesInItsSettings) {
  TargetSettings settings = owner();
  EXPECT_EQ(find_mistake(settings), std::nullopt);
  settings.input.bytes = 1401;
  EXPECT_EQ(find_mistake(settings), "the input size is 1401, it must be 0 to 1400");
}

TEST(EnipPlant, RunsFiveAdaptersOnOneSocketAndStopsOneAlone) {
  Plant plant;
  for (std::uint8_t i = 0; i < 5; ++i) {
    // Each adapter picks the same multicast ID, so only the sender tells them apart.
    TargetSettings settings = owner();
    settings.multicast = true;
    plant.add(settings).device.input_byte = i;
  }
  plant.run(50ms);
  plant.lines[0].scanner.target.stop(plant.now);
  plant.run(10ms);
  EXPECT_EQ(plant.lines[0].scanner.target.state(), TargetState::stopped);
  EXPECT_EQ(plant.lines[0].device.adapter.io_connections(), 0U);
  plant.run(1s);
  for (std::uint8_t i = 1; i < 5; ++i) {
    EXPECT_EQ(plant.lines[i].scanner.inputs, to_hex(Buffer(4, i)));
    EXPECT_EQ(plant.lines[i].device.outputs, "55 55");
    EXPECT_EQ(plant.lines[i].scanner.group, (SocketAddress{{0xEFC00120}, 2222}));
  }
}

TEST(EnipPlant, ReadsALargeAssemblyInputOnly) {
  Plant plant;
  Plant::Line& line = plant.add({.input = {103, 1400}});
  plant.run(11s);
  EXPECT_EQ(line.scanner.inputs, to_hex(Buffer(1400, 0xAA)));
  EXPECT_EQ(line.scanner.log, "");
}

TEST(EnipPlant, ReconnectsFiftyTimesWithTwoSessionSlotsAndItsOldConnectionStillOpen) {
  Plant plant;
  TargetSettings settings = owner();
  settings.first_retry = 5ms;
  Plant::Line& line = plant.add(settings);
  for (int i = 0; i < 50; ++i) {
    line.loses_inputs = false;
    plant.run(50ms);
    ASSERT_EQ(line.scanner.inputs, "AA AA AA AA");
    line.loses_inputs = true;
    plant.run(162ms);
    ASSERT_EQ(line.scanner.inputs, "invalid");
  }
  EXPECT_EQ(line.device.log, "");
}

TEST(EnipDemultiplexer, SaysWhyNobodyGotADatagram) {
  Demultiplexer<int> socket(UINT32_MAX, 1);
  EXPECT_EQ(socket.new_id(), ConnectionId{1});
  EXPECT_TRUE(socket.add(ConnectionId{1}, plc, 7));
  EXPECT_FALSE(socket.add(ConnectionId{2}, plc, 8));
  const auto nobody = [](int, const IoPacket&) { ADD_FAILURE(); };
  EXPECT_EQ(socket.dispatch(plc, hex("0200 0280"), nobody), BadInput::malformed);
  EXPECT_EQ(socket.dispatch(adapter_address, io_datagram(1, 1, "0100"), nobody),
            BadInput::no_connection);
}

}  // namespace
}  // namespace fieldmux::enip::rig::scanner_test
