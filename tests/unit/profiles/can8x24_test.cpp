// The CAN-8x24 as its manual shows it: the assemblies of chapter 6, the exchanges of chapter 7, and
// class 0x64.
#include "config/endpoints/can8x24.hpp"

#include "config/load.hpp"
#include "protocols/profiles/can8x24/rack.hpp"
#include "tests/unit/devicenet/slave_fixture.hpp"

namespace fieldmux::test::can8x24_test {
namespace {

/// An image, and a disk that is always willing.
struct BoxHost : FakeSlaveHost, can8x24::RackHost {
  bool read_point(const DataPoint& point, MutableBytes data) override {
    auto out = data.begin();
    for (const ImagePiece piece : point.pieces) {
      out = std::copy_n((point.is_output ? driven : sensed).begin() + piece.at, piece.bytes, out);
    }
    rack->to_master(point, data);
    return true;
  }
  void outputs_arrived(const DataPoint& point, Bytes given) override {
    Buffer data(given.begin(), given.end());
    rack->from_master(point, data);
    Reader in(data);
    for (const ImagePiece piece : point.pieces) {
      std::ranges::copy(in.bytes(piece.bytes), driven.begin() + piece.at);
    }
  }
  bool read_inputs(std::size_t at, MutableBytes data) override {
    std::copy_n(sensed.begin() + at, data.size(), data.begin());
    return fresh;
  }
  cip::Response save(const std::vector<can8x24::Slot>& slots) override {
    saved = config::can8x24_settings_change("box", slots).value;
    rack->apply(slots);
    return {};
  }
  void explain(const std::string& words) override { events.add(words); }

  Buffer sensed = Buffer(256);
  Buffer driven = Buffer(256);
  bool fresh = true;
  std::string saved;
  std::optional<can8x24::Rack> rack;
};

class Can8x24 : public SlaveFixture<BoxHost> {
 protected:
  void plug(const std::string& slots, const std::string& keys = "") {
    const auto loaded = config::load_text(
        fmt::format(
            "state_dir: state\ncan_buses: {{bus: {{driver: virtual}}}}\nimages: {{line: {{}}}}\n"
            "endpoints: {{box: {{type: devicenet_slave, bus: bus, mac: 9, image: line, "
            "remote_config: true, profile: can8x24, slots: [{}], {}}}}}",
            slots, keys),
        "/plant");
    ASSERT_TRUE(loaded) << loaded.error()[0].words;
    const auto& box = *loaded->find<config::DeviceNetSlave>("box");
    wire = box.wire;
    bring_online(wire);
    host.rack.emplace(host, *slave, dynamic_cast<config::Can8x24&>(*box.profile).slots, true);
  }
  void connect(const std::string& slots, const std::string& keys = "") {
    plug(slots, keys);
    EXPECT_EQ(allocate("01"), "CB 00");
  }
  void sense(const std::string& bytes) {
    std::ranges::copy(hex(bytes), host.sensed.begin());
    host.rack->inputs_changed();
  }
  std::string driven(std::size_t bytes) const { return to_hex(Bytes(host.driven).first(bytes)); }

  /// The attributes from 1 to 0x0E of an instance of class 0x64.
  std::string description(int instance) {
    Log values;
    for (int attribute = 1; attribute <= 0x0E; ++attribute) {
      values.add(ask_long(fmt::format("0E 64 {:02X} {:02X}", instance, attribute)).substr(3));
    }
    return values.take();
  }

  /// Each assembly as the master reads it, when each byte of the image holds its own offset, plus
  /// 0x80 in the outputs.
  std::string assemblies() {
    for (std::size_t at = 0; at < 0x80; ++at) {
      host.sensed[at] = static_cast<std::uint8_t>(at);
      host.driven[at] = static_cast<std::uint8_t>(0x80 + at);
    }
    Log all;
    for (int instance = 0x64; instance < 0x80; ++instance) {
      if (const std::string reply = ask_long(fmt::format("0E 04 {:02X} 03", instance));
          reply != "94 16 FF") {
        all.add(fmt::format("{:02X}:{}", instance, reply.substr(2)));
      }
    }
    return all.take();
  }

  SlaveSettings wire;
};

constexpr const char* first_example = "87017, 8024, 8057, 8053";
constexpr const char* second_example = "8057, 8064, 8042, 8053";

TEST_F(Can8x24, FirstExampleOfTheCan8424) {
  connect(first_example);
  EXPECT_EQ(description(1),
            "E9 53 | 03 | 08 08 08 08 08 08 08 08 | 08 | 10 | 00 | 00 | 00 | 00 | 10 | 00 | 00 | "
            "00 | 08");
  EXPECT_EQ(description(2),
            "58 1F | 02 | 00 00 00 00 | 04 | 08 | 00 | 00 | 08 | 00 | 00 | 00 | 04 | 00 | 00");
  EXPECT_EQ(description(3),
            "79 1F | 00 | 40 | 10 | 02 | 00 | 02 | 00 | 00 | 00 | 10 | 00 | 00 | 00");
  EXPECT_EQ(description(4),
            "75 1F | 01 | 40 | 10 | 02 | 00 | 00 | 00 | 02 | 00 | 00 | 00 | 10 | 00");
  EXPECT_EQ(assemblies(),
            "64: 88 89 | 65: 80 81 82 83 84 85 86 87 | 66: 10 11 | 67: 00 01 02 03 04 05 06 07 | "
            "68: 08 09 0A 0B 0C 0D 0E 0F");
  EXPECT_EQ(ask_both("0E 64 00 01", "0E 64 00 02"), "8E 03 00, 8E 04 00");
  EXPECT_EQ(ask_long("01 01 01"), "81 23 03 00 00 03 00 02 01 01 00 03 00 00 00 0F " +
                                      to_hex(bytes_of("ICPDAS-CAN-8x24")));
}

TEST_F(Can8x24, FirstExampleWithUserAssemblies) {
  connect(first_example, R"(assemblies: {
    outputs: [[{slot: 2}, {slot: 1, ao: 0-2}], [{slot: 1, ao: 3}]],
    inputs: [[{slot: 3, di: all}, {slot: 0, ai: 0-2}], [{slot: 0, ai: 3-6}], [{slot: 0, ai: 7}]]})");
  EXPECT_EQ(assemblies(),
            "64: 88 89 80 81 82 83 84 85 | 65: 86 87 | 66: 10 11 00 01 02 03 04 05 | "
            "67: 06 07 08 09 0A 0B 0C 0D | 68: 0E 0F");
}

TEST_F(Can8x24, SecondExampleOfTheCan8424) {
  connect(second_example);
  EXPECT_EQ(description(2),
            "80 1F | 00 | 40 | 08 | 01 | 00 | 01 | 00 | 00 | 00 | 08 | 00 | 00 | 00");
  EXPECT_EQ(assemblies(), "64: 80 81 82 83 84 | 65: 00 01 02 03");
}

TEST_F(Can8x24, SecondExampleWithUserAssemblies) {
  connect(second_example, R"(assemblies: {
    outputs: [[{slot: 0, do: 0}, {slot: 1, do: 0}], [{slot: 0, do: 1}, {slot: 2, do: 0-1}]],
    inputs: [[{slot: 2, di: 1}, {slot: 2, di: 0}, {slot: 3}]]})");
  EXPECT_EQ(assemblies(), "64: 80 82 | 65: 81 83 84 | 66: 01 00 02 03");
}

TEST_F(Can8x24, ExampleOfTheCan8224) {
  connect("87017, 8024");
  EXPECT_EQ(assemblies(),
            "64: 80 81 82 83 84 85 86 87 | 65: 00 01 02 03 04 05 06 07 | "
            "66: 08 09 0A 0B 0C 0D 0E 0F");
  EXPECT_EQ(ask("0E 01 01 03"), "8E 02 00");
}

TEST_F(Can8x24, ExampleOfTheCan8124) {
  connect("8042");
  EXPECT_EQ(description(1),
            "6A 1F | 04 | 40 | 20 | 04 | 00 | 02 | 00 | 02 | 00 | 10 | 00 | 10 | 00");
  EXPECT_EQ(assemblies(), "64: 80 81 | 65: 00 01");
}

TEST_F(Can8x24, AllocatesPollsAndStrobesAsInTheManual) {
  plug(first_example);
  host.sensed[16] = 0xFF;
  host.sensed[17] = 0xDF;
  EXPECT_EQ(feed("44E: 0A 4B 03 01 07 0A"), "44B: 0A CB 00");
  EXPECT_EQ(feed("44C: 0A 10 05 02 09 0A 0E"), "44B: 0A 90 10 0E");
  EXPECT_EQ(feed("44D: FF FF"), "3C9: FF DF");
  EXPECT_EQ(driven(10), "00 00 00 00 00 00 00 00 FF FF");
  EXPECT_EQ(feed("44C: 0A 10 05 03 09 0A 0E"), "44B: 0A 90 10 0E");
  EXPECT_EQ(feed("450: FF FF FF FF FF FF FF FF"), "389: FF DF");
}

TEST_F(Can8x24, ProducesCyclicallyAsInTheManual) {
  for (const std::string choice : {"21", "61"}) {
    plug("8042");
    sense("FF DF");
    EXPECT_EQ(feed("44E: 0A 4B 03 01 " + choice + " 0A"), "44B: 0A CB 00");
    EXPECT_EQ(feed("44C: 0A 10 05 04 09 0A 0E"), "44B: 0A 90 10 0E | 349: FF DF");
    for (int cycle = 0; cycle < 2; ++cycle) {
      EXPECT_EQ(choice == "21" ? feed("44A:") : "", "");
      EXPECT_EQ(wait(3600ms), "349: FF DF");
    }
  }
}

TEST_F(Can8x24, ResetsAndBeatsAsInTheManual) {
  connect("8042");
  EXPECT_EQ(feed("44C: 0A 10 01 01 0A 02"), "44B: 0A 90");
  EXPECT_EQ(wait(1999ms), "");
  EXPECT_EQ(wait(1ms), "44B: 09 CD 01 00 03 00 00 00");
  EXPECT_EQ(wait(2s), "44B: 09 CD 01 00 03 00 00 00");
  EXPECT_EQ(feed("44C: 0A 10 01 01 0A 00"), "44B: 0A 90");
  EXPECT_EQ(wait(5s), "");
  EXPECT_EQ(feed("44C: 0A 05 01 01 00"), "44B: 0A 85 | 44B: 09 CE 01 00 01 00 04 00");
}

TEST_F(Can8x24, TakesFragmentsAsInTheManual) {
  connect("8057, 8024", "assemblies: {outputs: [[{slot: 0}, {slot: 1}]]}");
  EXPECT_EQ(feed("44C: 8A 00 10 04 64 03 01 02"), "44B: 8A C0 00");
  EXPECT_EQ(feed("44C: 8A 41 03 04 05 06 07 08"), "44B: 8A C1 00");
  EXPECT_EQ(feed("44C: 8A 82 09 0A"), "44B: 8A C2 00 | 44B: 0A 90");
  EXPECT_EQ(driven(10), "01 02 03 04 05 06 07 08 09 0A");
  host.driven.assign(10, 0);
  allocate("02");
  ask("10 05 02 09 64 00");
  EXPECT_EQ(feed("44D: 00 01 02 03 04 05 06 07"), "");
  EXPECT_EQ(feed("44D: 81 08 09 0A"), "3C9:");
  EXPECT_EQ(driven(10), "01 02 03 04 05 06 07 08 09 0A");
}

TEST_F(Can8x24, GivesTheErrorsOfTheManualsTable) {
  connect("8042");
  EXPECT_EQ(allocate("00"), "94 02 02");
  EXPECT_EQ(feed("44E: 0A 0E 01 01 01"), "44B: 0A 94 02 03");
  EXPECT_EQ(allocate("10"), "CB 00");
  EXPECT_EQ(allocate("02"), "94 02 04");
  EXPECT_EQ(allocate("01"), "94 0B FF");
  EXPECT_EQ(feed("44E: 0B 4B 03 01 01 0B"), "44B: 0B 94 0C 01");
  const std::pair<const char*, const char*> errors[] = {
      {"08 64 01", "08"},          {"10 64 01 03 41", "09"}, {"10 64 01 16 00 00", "0E"},
      {"10 64 01 14 00", "13"},    {"0E 64 01 1A", "14"},    {"0E 64 01 12", "14"},
      {"10 64 01 11 00 00", "15"}, {"0E 64 02 01", "16"},    {"05 01 01 02", "20"},
  };
  for (const auto& [request, status] : errors) {
    EXPECT_EQ(ask(request), fmt::format("94 {} FF", status)) << request;
  }
}

TEST_F(Can8x24, AConnectionCanCarryAModulesOwnAttributes) {
  plug(second_example, "paths: {output: {class: 0x64, instance: 2, attribute: 0x14}}");
  sense("11 22 33 44");
  allocate("03");
  EXPECT_EQ(ask_long("10 05 02 0E 20 64 24 04 30 16"), "90");
  ask("10 05 02 09 64 00");
  EXPECT_EQ(feed("44D: A5"), "3C9: 33 44");
  EXPECT_EQ(ask_both("10 64 03 14 01 02", "10 64 02 14 00"), "90, 94 0C 01");
  EXPECT_EQ(driven(5), "00 00 A5 01 02");
  EXPECT_EQ(ask_both("0E 64 03 16", "0E 64 03 17"), "8E 11 22, 8E");
}

TEST_F(Can8x24, ANewRangeRescalesTheDevicesData) {
  connect("{module: 87017, ai: 4}, {module: 87024, ao: 2}");
  sense("34 12 34 12 00 00 00 70");
  EXPECT_EQ(ask_long("10 64 01 03 08 09 0C 09"), "90");
  EXPECT_EQ(ask_long("0E 64 01 17"), "8E 34 12 69 24 00 00 FF 7F");
  EXPECT_EQ(ask("10 64 02 03 35 32"), "90");
  EXPECT_EQ(ask_long("10 64 02 15 00 80 FF 7F"), "90");
  EXPECT_EQ(driven(4), "00 C0 FF 7F") << "-5 V and 10 V";
  EXPECT_EQ(host.saved,
            "{0: {range: [0x08, 0x09, 0x0c, 0x09]}, "
            "1: {range: [0x35, 0x32], use_safe_value: false, safe_value: [0x00, 0x00]}}");
}

TEST_F(Can8x24, RefusesARangeThatTheDevicesDataCannotBeIn) {
  connect("{module: 87017, ai: 2}");
  EXPECT_EQ(ask("10 64 01 03 09 0D"), "94 09 FF");
  EXPECT_EQ(host.events.take(),
            "refused new ranges for slot 0: the data of channel 1 are in the device_range 0x08, "
            "which measures something else than range 0x0D");
  EXPECT_EQ(ask_both("10 64 01 03 09 07", "10 64 01 03 09"), "94 09 FF, 94 13 FF");
  EXPECT_EQ(ask_both("10 64 01 03 08 08", "0E 64 01 03"), "90, 8E 08 08");
  EXPECT_EQ(host.saved, "");
}

TEST_F(Can8x24, SafeValuesCountOnceEnabledAndAreInTheMastersRange) {
  connect("8064, {module: 87024, ao: 1}, 8053", "slot_settings: {1: {range: 0x35}}");
  EXPECT_EQ(ask_both("10 64 01 10 A5", "10 64 02 10 00 80"), "90, 90");
  EXPECT_EQ(to_hex(host.rack->safe_values().data), "");
  EXPECT_EQ(ask_both("10 64 02 0F FF", "10 64 01 0F 01"), "90, 90");
  EXPECT_EQ(to_hex(host.rack->safe_values().data), "A5 00 C0");
  EXPECT_EQ(ask_both("0E 64 02 0F", "0E 64 02 10"), "8E 01, 8E 00 80");
  EXPECT_EQ(ask("10 64 03 0F 01"), "94 09 FF");
}

TEST_F(Can8x24, CountsTheRisingEdgesThatItSaw) {
  connect("8053");
  EXPECT_EQ(ask_both("10 64 01 11 09", "10 64 01 11 10"), "90, 94 09 FF");
  for (const char* levels : {"00 02", "01 02", "00 00", "00 02", "00 00"}) {
    sense(levels);
  }
  EXPECT_EQ(ask("0E 64 01 13"), "8E 02 00");
  host.fresh = false;
  sense("00 00");
  EXPECT_EQ(ask("0E 64 01 13"), "94 10 FF");
  host.fresh = true;
  sense("00 02");
  EXPECT_EQ(ask("0E 64 01 13"), "8E 02 00") << "a module that returns makes no edge";
  EXPECT_EQ(ask("10 64 01 12 09"), "90");
  EXPECT_EQ(ask("0E 64 01 13"), "8E 00 00");
  ask("10 64 01 11 00");
  EXPECT_EQ(ask("0E 64 01 13"), "8E 01 00");
}

TEST_F(Can8x24, AClearedCounterFollowsItsDeviceThroughAWrapAndARestart) {
  connect("{module: 87082, device_range: [0x50, 0x51]}");
  EXPECT_EQ(ask("0E 64 01 02"), "8E 06");
  sense("F0 FF FF FF 32 00 00 00");
  EXPECT_EQ(ask("10 64 01 18 00"), "90");
  EXPECT_EQ(ask_both("10 64 01 18 01", "10 64 01 18 02"), "94 0C 01, 94 09 FF");
  sense("10 00 00 00");
  EXPECT_EQ(ask_long("0E 04 65 03"), "8E 20 00 00 00 32 00 00 00");
  sense("03 00 00 00");
  EXPECT_EQ(ask_long("0E 64 01 17"), "8E 03 00 00 00 32 00 00 00");
  host.fresh = false;
  EXPECT_EQ(ask("10 64 01 18 00"), "94 10 FF");
  EXPECT_EQ(ask("10 64 01 19 02"), "90");
  EXPECT_EQ(ask("0E 64 01 19"), "8E 02");
}

}  // namespace
}  // namespace fieldmux::test::can8x24_test
