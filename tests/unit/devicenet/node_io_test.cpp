#include "tests/unit/devicenet/node_fixture.hpp"

namespace fieldmux::test::node_io_test {
namespace {

constexpr cip::Service get{0x0E};
constexpr cip::Service set{0x10};
constexpr cip::Path vendor{cip::ClassId{1}, 1, 1};
constexpr cip::Path product_code{cip::ClassId{1}, 1, 3};

class DeviceNetNodeIo : public DeviceNetNode {
 protected:
  /// Leaves the node online with a heartbeat of one second, and its first outputs unacknowledged.
  void run_cos(bool acknowledged) {
    ConnectionSettings cos = two_bytes_each_way(IoKind::cos, 1s);
    cos.acknowledged = acknowledged;
    start(cos);
    allocate(acknowledged ? "11" : "51");
    tell_sizes("04", "8E 02 00", "8E 02 00");
    serve("10 05 02 09 E8 03", "90 E8 03");
    serve("10 05 04 09 E8 03", "90 E8 03");
    ASSERT_EQ(host.sent(), "44D: FF FF");
    feed("349: FF DF");
    ASSERT_EQ(host.events.take(), "starting | cos FF DF | online");
  }
  /// Leaves the node online with no I/O due for a minute.
  void run_quietly(const std::string& deferred_delete_response = "90") {
    start({.kind = IoKind::cyclic, .interval = 60s, .acknowledged = false});
    allocate("61");
    tell_identity();
    serve("10 05 01 0C 03", deferred_delete_response);
    serve("0E 05 04 07", "8E 02 00");
    serve("0E 05 02 08", "94 16 FF");
    serve("10 05 04 09 60 EA", "90 60 EA");
    feed("349: FF DF");
    ASSERT_EQ(host.events.take(), "starting | online");
  }
  std::string change_outputs(std::optional<Buffer> outputs) {
    host.outputs = std::move(outputs);
    node->outputs_changed(now);
    return host.sent();
  }
};

TEST_F(DeviceNetNodeIo, AsksWhetherUnacknowledgedOutputsStillArrive) {
  for (const char* dropped : {"8E 04", "94 16 FF"}) {
    run_cos(false);
    // Established, and a device that does not tell.
    for (const char* state : {"8E 03", "94 14 FF", dropped}) {
      EXPECT_EQ(node->status().state, NodeState::online);
      run_for(*node, now, 1s);
      std::erase(host.frames, frame("44D: FF FF"));
      serve("0E 05 02 01", state);
    }
    EXPECT_EQ(host.events.take(), "connecting: the device has timed out its cos output");
  }
}

TEST_F(DeviceNetNodeIo, PollsOnTheBeatWithTheOutputsOfTheMoment) {
  run_poll();
  host.outputs = hex("01 02");
  EXPECT_EQ(wait(103ms), "44D: 01 02");
  feed("3C9:");
  EXPECT_EQ(host.round_trip, 3ms);
  EXPECT_EQ(host.scan_time, 103ms);
  host.outputs.reset();
  EXPECT_EQ(wait(97ms), "44D:");
  feed("3C9: 03 04");
  EXPECT_EQ(host.events.take(), "poll invalid | poll 03 04");
}

TEST_F(DeviceNetNodeIo, RepeatsALostPollBeforeEitherWatchdogRunsOut) {
  run_poll();
  EXPECT_EQ(wait(249ms), "44D: FF FF");
  EXPECT_EQ(host.overruns, 1);
  EXPECT_EQ(wait(1ms), "44D: FF FF");
  feed("3C9: 01 02");
  EXPECT_EQ(next(), "44D: FF FF");
  EXPECT_EQ(host.events.take(), "poll 01 02");
}

TEST_F(DeviceNetNodeIo, LosesASilentNodeAfterFourPacketRatesAndDoesNotReleaseIt) {
  run_poll();
  wait(399ms);
  EXPECT_EQ(host.events.take(), "");
  EXPECT_EQ(wait(1ms), "");
  EXPECT_EQ(host.events.take(), "connecting: no poll input for 400 ms");
  EXPECT_EQ(next(), "44E: 0A 4B 03 01 03 0A");
}

TEST_F(DeviceNetNodeIo, NeverDeliversAReplyOfTheWrongSizeOrOneNotAskedFor) {
  run_poll();
  feed("3C9: 01 02");
  for (int poll = 0; poll < 4; ++poll) {
    wait(100ms);
    feed("3C9: 01 02 03");
  }
  EXPECT_EQ(host.bad.take(), "unexpected_reply | wrong_size | wrong_size | wrong_size");
  EXPECT_EQ(host.events.take(),
            "connecting: poll input arrives with a size of 3, the device declared 2");
}

TEST_F(DeviceNetNodeIo, AsksForALongerPacketRateAndKeepsUnmappedOutputsIdle) {
  start({.interval = 10ms, .timeout = 1s});
  allocate("03");
  tell_sizes("02", "8E 02 00", "8E 02 00");
  serve("10 05 02 09 FA 00", "90 FA 00");
  EXPECT_EQ(host.sent(), "44D:");
  feed("3C9: FF DF");
  EXPECT_EQ(wait(10ms), "44D:");
  wait(989ms);
  EXPECT_EQ(host.events.take(), "starting | online");
}

TEST_F(DeviceNetNodeIo, SendsTheManualsFragmentedPollAndNeverMixesReplies) {
  host.outputs = hex("01 02 03 04 05 06 07 08 09 0A");
  start({.input = IoSize::at_most(16), .output = IoSize::exactly(10)});
  allocate("03");
  tell_sizes("02", "8E 09 00", "8E 0A 00");
  serve("10 05 02 09 64 00", "90");
  EXPECT_EQ(host.sent(), "44D: 00 01 02 03 04 05 06 07 | 44D: 81 08 09 0A");
  feed("3C9: 00 11 12 13 14 15 16 17");
  next();
  feed("3C9: 81 28 29");
  EXPECT_EQ(host.events.take(), "starting");
  feed("3C9: 00 31 32 33 34 35 36 37");
  feed("3C9: 81 38 39");
  EXPECT_EQ(host.events.take(), "poll 31 32 33 34 35 36 37 38 39 | online");
}

TEST_F(DeviceNetNodeIo, TakesTheManualsStrobeReply) {
  start({.kind = IoKind::strobe, .interval = 3594ms, .input = IoSize::exactly(2)});
  allocate("05");
  tell_identity();
  serve("10 05 01 0C 03", "90");
  serve("0E 05 03 07", "8E 02 00");
  serve("10 05 03 09 0A 0E", "90 10 0E");
  EXPECT_EQ(feed("389: FF DF"), "");
  EXPECT_EQ(host.events.take(), "starting | strobe FF DF | online");
}

TEST_F(DeviceNetNodeIo, RunsTheManualsCycleWithAndWithoutAcknowledgement) {
  for (const bool acknowledged : {true, false}) {
    start({IoKind::cyclic, 3594ms, {}, {}, acknowledged, IoSize::exactly(2)});
    allocate(acknowledged ? "21" : "61");
    tell_sizes("04", "8E 02 00", "94 16 FF");
    EXPECT_EQ(host.sent(), "44C: 0A 10 05 04 09 0A 0E");
    EXPECT_EQ(feed("44B: 0A 90 10 0E"), "");
    EXPECT_EQ(feed("349: FF DF"), acknowledged ? "44A:" : "");
    EXPECT_EQ(wait(14399ms), "");
    EXPECT_EQ(host.events.take(), "starting | cyclic FF DF | online");
    wait(1ms);
    EXPECT_EQ(host.events.take(), "connecting: no cyclic input for 14400 ms");
  }
}

TEST_F(DeviceNetNodeIo, KeepsAProductionThatOvertakesTheLastResponse) {
  start({.kind = IoKind::cos, .interval = 60s, .input = IoSize::exactly(2)});
  allocate("11");
  tell_sizes("04", "8E 02 00", "94 16 FF");
  host.sent();
  EXPECT_EQ(feed("349: FF DF"), "44A:");
  EXPECT_EQ(host.events.take(), "");
  feed("44B: 0A 90 60 EA");
  EXPECT_EQ(host.events.take(), "starting | cos FF DF | online");
}

TEST_F(DeviceNetNodeIo, SendsChangedOutputsUntilTheyAreAcknowledged) {
  run_cos(true);
  EXPECT_EQ(change_outputs(hex("00 01")), "") << "one message at a time";
  wait(5ms);
  EXPECT_EQ(feed("3C9:"), "44D: 00 01");
  EXPECT_EQ(wait(50ms), "44D: 00 01");
  feed("3C9:");
  wait(5ms);
  EXPECT_EQ(change_outputs(hex("00 01")), "");
  EXPECT_EQ(change_outputs(std::nullopt), "44D:");
  feed("3C9:");
  EXPECT_EQ(wait(1s), "44D:");
}

TEST_F(DeviceNetNodeIo, LosesANodeThatProducesButTakesNoOutputs) {
  run_cos(true);
  for (int second = 0; second < 4; ++second) {
    feed("349: FF DF");
    wait(1s);
  }
  EXPECT_EQ(node->status().fault.words, "cos output is not acknowledged");
}

TEST_F(DeviceNetNodeIo, KnowsThatUnacknowledgedOutputsTimedOutWhileItWasHeldUp) {
  run_cos(false);
  now += 4s;
  feed("349: FF DF");
  EXPECT_EQ(node->status().fault.words, "cos output was not sent in time");
}

TEST_F(DeviceNetNodeIo, SendsTheManualsFragmentedSet) {
  run_quietly();
  request(1, get, vendor);
  request(2, set, {cip::ClassId{4}, 0x64, 3}, "01 02 03 04 05 06 07 08 09 0A");
  serve("0E 01 01 01", "8E 23 03");
  EXPECT_EQ(host.sent(), "44C: 8A 00 10 04 64 03 01 02");
  EXPECT_EQ(feed("44B: 8A C0 00"), "44C: 8A 41 03 04 05 06 07 08");
  EXPECT_EQ(feed("44B: 8A C1 00"), "44C: 8A 82 09 0A");
  EXPECT_EQ(feed("44B: 8A C2 00"), "");
  feed("44B: 0A 94 0E FF");
  EXPECT_EQ(host.results.take(), "1: 23 03 | 2: attribute not settable (0x0E)");
}

TEST_F(DeviceNetNodeIo, AcknowledgesAFragmentedResponse) {
  run_quietly();
  request(1, get, {cip::ClassId{1}, 1, 7});
  EXPECT_EQ(host.sent(), "44C: 4A 0E 01 01 07");
  EXPECT_EQ(feed("44B: CA 00 8E 06 49 43 50 44"), "44C: CA C0 00");
  EXPECT_EQ(feed("44B: CA 81 41 53"), "44C: CA C1 00");
  EXPECT_EQ(host.results.take(), "1: 06 49 43 50 44 41 53");
}

TEST_F(DeviceNetNodeIo, NeverGivesOneRequestTheLateAnswerToAnother) {
  run_quietly();
  request(1, get, product_code);
  EXPECT_EQ(wait(50ms), "44C: 4A 0E 01 01 03");
  EXPECT_EQ(host.results.take(), "1: timed out");
  EXPECT_EQ(wait(950ms), "44C: 0A 0E 01 01 01");
  request(2, get, {cip::ClassId{1}, 1, 2});
  EXPECT_EQ(feed("44B: 4A 8E 03 00"), "");
  EXPECT_EQ(feed("44B: 0A 8E 23 03"), "44C: 4A 0E 01 01 02");
  feed("44B: 4A 8E 0C 00");
  EXPECT_EQ(host.results.take(), "2: 0C 00");
}

TEST_F(DeviceNetNodeIo, FinishesEveryRequestThatItCannotServe) {
  run_quietly();
  request(1, get, {cip::ClassId{0x100}, 1, 1});
  EXPECT_EQ(host.results.take(), "1: does not fit");
  Log waiting;
  for (int count = 0; count < 16; ++count) {
    request(2, get, vendor);
    waiting.add("2: not connected");
  }
  request(3, get, vendor);
  EXPECT_EQ(host.results.take(), "3: queue full");
  node->bus_lost();
  EXPECT_EQ(host.results.take(), waiting.take());
  request(4, get, vendor);
  EXPECT_EQ(host.results.take(), "4: not connected");
}

TEST_F(DeviceNetNodeIo, KeepsTheExplicitConnectionAliveAndReplacesItWithoutStoppingIo) {
  run_quietly("94 0E FF");
  EXPECT_EQ(wait(4s), "44C: 4A 0E 01 01 01");
  feed("44B: 4A 8E 23 03");
  EXPECT_EQ(wait(5s), "44C: 0A 0E 01 01 01 | 44C: 0A 0E 01 01 01");
  EXPECT_EQ(wait(1s), "44E: 0A 4B 03 01 01 0A");
  feed("44B: 0A CB 00");
  EXPECT_EQ(next(), "44C: 0A 0E 01 01 01");
  EXPECT_EQ(host.events.take(), "");
}

class DeviceNetStrobe : public testing::Test {
 protected:
  void join(std::uint8_t mac, std::chrono::milliseconds interval, IoSize output = {}) {
    strobe.join({{mac}, {}, {{.kind = IoKind::strobe, .interval = interval, .output = output}}},
                now);
  }
  /// The commands of that time. Node 9 answers the last.
  std::string wait(Duration time) {
    run_for(strobe, now, time);
    strobe.receive(frame("389: 00"), now);
    Log log;
    for (const can::Frame& command : std::exchange(host.frames, {})) {
      log.add(show(command));
    }
    return log.take();
  }

  FakeStrobeHost host;
  StrobeProducer strobe{host, MacId{0x0A}};
  TimePoint now;
};

TEST_F(DeviceNetStrobe, RunsAtTheShortestIntervalOfThoseThatHaveJoined) {
  host.bits = {{9, true}, {63, true}};
  join(9, 100ms, IoSize::exactly(1));
  join(63, 20ms, IoSize::exactly(1));
  EXPECT_EQ(wait(0ms), "450: 00 02 00 00 00 00 00 80");
  EXPECT_EQ(wait(20ms), "450: 00 02 00 00 00 00 00 80");
  strobe.leave({63}, now);
  EXPECT_EQ(wait(0ms), "450: 00 02 00 00 00 00 00 00");
  EXPECT_EQ(wait(99ms), "");
  strobe.leave({9}, now);
  EXPECT_EQ(strobe.deadline(), never);
}

TEST_F(DeviceNetStrobe, IsEmptyOnlyWhenThatIdlesNoOtherNodeOrConnection) {
  join(9, 20ms, IoSize::exactly(1));
  EXPECT_EQ(wait(0ms), "450:");
  join(11, 20ms);
  EXPECT_EQ(wait(20ms), "450: 00 00 00 00 00 00 00 00");
  strobe.leave({11}, now);
  strobe.join({{12}, {}, {two_bytes_each_way(IoKind::strobe, 20ms), {IoKind::poll}}}, now);
  EXPECT_EQ(wait(20ms), "450: 00 00 00 00 00 00 00 00");
}

TEST_F(DeviceNetStrobe, WaitsForAnAnswerButRepeatsALostCommand) {
  join(9, 20ms, IoSize::exactly(1));
  wait(0ms);
  EXPECT_EQ(wait(50ms), "450: | 450:");
  EXPECT_EQ(host.overruns, 1);
}

}  // namespace
}  // namespace fieldmux::test::node_io_test
