#include "tests/rig/can.hpp"

namespace fieldmux::test::can_bridge_test {
namespace {

/// The buses a, b and c in a row, with a client on each.
class CanBridge : public testing::Test {
 protected:
  void start(std::string_view filters, std::string_view bus_b = "driver: virtual") {
    gateway.emplace(fmt::format(R"(
can_buses: {{a: {{driver: virtual}}, b: {{{}}}, c: {{driver: virtual}}}}
endpoints:
  ab: {{type: can_bridge, buses: [a, b], {}}}
  bc: {{type: can_bridge, buses: [c, b]}}
  on_a: {{type: can_server, bus: a, dialect: i7540d, listen: $a}}
  on_c: {{type: can_server, bus: c, dialect: i7540d, listen: $c}})",
                                bus_b, filters));
    a.emplace(join("a"));
    c.emplace(join("c"));
  }

  /// Once a line of its own has been counted, a client is on the bus.
  CanClient join(const std::string& bus) {
    CanClient client = gateway->can(bus);
    client.wire().send_text("x\r");
    EXPECT_TRUE(eventually([&] {
      return gateway->metric("fieldmux_can_bad_input_total", {"endpoint=on_" + bus}) == 1;
    }));
    return client;
  }

  double frames(const std::string& to, const std::string& outcome) {
    return gateway->metric("fieldmux_can_bridge_frames_total",
                           {"endpoint=ab", "to=" + to, "outcome=" + outcome});
  }

  std::optional<Gateway> gateway;
  std::optional<CanClient> a;
  std::optional<CanClient> c;
};

TEST_F(CanBridge, CarriesEachFrameOnceAcrossTwoBridgesAndNeverBack) {
  start("");
  for (const char* text : {"005:", "00000005: AB", "2E8: R8", "01015678: R6"}) {
    a->send(text);
    EXPECT_EQ(c->next(), text);
    c->send("7FF: 01");
    EXPECT_EQ(a->next(), "7FF: 01");
  }
  EXPECT_EQ(gateway->metric("fieldmux_can_frames_total"), 3 * 8);
  EXPECT_EQ(frames("a", "forwarded"), 4);
  EXPECT_EQ(frames("b", "forwarded"), 4);
}

TEST_F(CanBridge, FiltersEachDirectionByFormatAndIdentifier) {
  start("forward: [{id: 0x100, mask: 0x700}, {id: 5, extended: true}], backward: none");
  for (const char* text : {"0FF:", "100:", "200:", "00000100:", "005:", "1FF: R1", "00000005:"}) {
    a->send(text);
  }
  for (const char* text : {"100:", "1FF: R1", "00000005:"}) {
    EXPECT_EQ(c->next(), text);
  }
  EXPECT_EQ(frames("b", "filtered"), 4);
  c->send("100:");
  ASSERT_BECOMES(frames("a", "filtered"), 1);
  EXPECT_EQ(frames("a", "forwarded"), 0);
}

TEST_F(CanBridge, HoldsABurstForASlowerBusInOrder) {
  start("", "driver: virtual, bitrate: 250k, max_frame_age: 60s");
  for (int id = 1000; id > 0; --id) {
    a->send(fmt::format("{:03X}:", id));
  }
  for (int id = 1000; id > 0; --id) {
    ASSERT_EQ(c->next(), fmt::format("{:03X}:", id));
  }
}

TEST_F(CanBridge, DropsWhatABusIsTooSlowToTakeInTime) {
  start("", "driver: virtual, bitrate: 10k, max_frame_age: 200ms");
  for (int count = 0; count < 2000; ++count) {
    a->send("100:");
  }
  ASSERT_BECOMES(frames("b", "forwarded") + frames("b", "too_old"), 2000);
  EXPECT_GT(frames("b", "too_old"), 0);
}

TEST_F(CanBridge, CountsWhatItsQueueHasNoRoomFor) {
  start("", "driver: virtual, bitrate: 5k, max_frame_age: 1h");
  for (int count = 0; count < 12'000; ++count) {
    a->send("100: 01 02 03 04 05 06 07 08");
  }
  ASSERT_BECOMES(frames("b", "queue_full") > 0, true);
  EXPECT_EQ(gateway->metric("fieldmux_can_dropped_frames_total"), 0);
}

TEST_F(CanBridge, KeepsNothingForABusThatIsDown) {
  start("", "driver: i7540d, connect: $nobody");
  a->send("100:");
  ASSERT_BECOMES(frames("b", "bus_down"), 1);
  EXPECT_EQ(frames("b", "forwarded"), 0);
}

}  // namespace
}  // namespace fieldmux::test::can_bridge_test
