#include "protocols/devicenet/identifiers.hpp"
#include "tests/unit/devicenet/node_fixture.hpp"

namespace fieldmux::test::node_connect_test {
namespace {

const ConnectionSettings poll_100ms = two_bytes_each_way(IoKind::poll, 100ms);

TEST(DeviceNetIdentifiers, NameTheNodeInEveryGroup) {
  for (const char* text : {"3C9:", "009:", "44B:", "44F:", "6C9:", "749:"}) {
    EXPECT_EQ(mac_of(frame(text)), MacId{9}) << text;
  }
  for (const char* text : {"7EC:", "000003C9:", "3C9: R2"}) {
    EXPECT_EQ(mac_of(frame(text)), std::nullopt) << text;
  }
}

TEST(DeviceNetSettings, MistakesArePutIntoWords) {
  const auto mistake = [](std::vector<ConnectionSettings> connections) {
    return find_mistake({{9}, {}, std::move(connections)}).value_or("");
  };
  EXPECT_EQ(mistake({poll_100ms, {IoKind::cos}, {IoKind::strobe}}), "");
  EXPECT_EQ(mistake({poll_100ms, poll_100ms}), "a device can have only one poll connection");
  EXPECT_EQ(mistake({{IoKind::cos}, {IoKind::cyclic}}),
            "a device can have cos or cyclic, not both");
  EXPECT_EQ(mistake({{IoKind::poll, 0ms}}), "the poll interval must be from 1ms to 65535ms");
  EXPECT_EQ(mistake({{.kind = IoKind::strobe, .input = IoSize::exactly(9)}}),
            "a strobe connection carries at most 8 bytes, not 9");
  EXPECT_EQ(mistake({poll_100ms, two_bytes_each_way(IoKind::cos, 1s)}),
            "beside poll, cos has no output of its own: give the output to poll");
}

TEST_F(DeviceNetNode, ReportsTheIdentityAndSizesThatItRead) {
  run_poll({.vendor = 803, .product_code = 3});
  EXPECT_EQ(node->status().identity, (cip::Identity{803, 0, 3, {2, 1}, 3, "I?O"}));
  EXPECT_EQ(node->status().connections.at(0), (ConnectionStatus{IoKind::poll, 2, 2, 100ms}));
}

TEST_F(DeviceNetNode, WatchesANodeWithNoIoThroughItsExplicitConnection) {
  node = std::make_unique<Node>(host, MacId{0x0A},
                                NodeSettings{.mac = {9}, .explicit_interval = 500ms});
  node->start(now);
  allocate("01");
  tell_identity();
  serve("10 05 01 0C 03", "90");
  run_for(*node, now, 500ms);
  serve("0E 01 01 01", "8E 23 03");
  EXPECT_EQ(node->status().state, NodeState::online);
  wait(3s);
  EXPECT_EQ(node->status().state, NodeState::connecting);
  EXPECT_EQ(node->status().fault.words, "no answer on the explicit connection");
}

TEST_F(DeviceNetNode, ReleasesADeviceWithTheWrongKey) {
  start(poll_100ms, {.product_code = 4});
  allocate("03");
  tell_identity();
  EXPECT_EQ(host.sent(), "44E: 0A 4C 03 01 03");
  EXPECT_EQ(host.events.take(), "connecting: product code is 3, the key says 4");
}

TEST_F(DeviceNetNode, FailsAKeyWhoseFieldCannotBeRead) {
  start(poll_100ms, {.device_type = 0});
  allocate("03");
  serve("0E 01 01 01", "94 14 FF");
  serve("0E 01 01 02", "94 14 FF");
  EXPECT_EQ(host.events.take(),
            "connecting: reading the device type failed: attribute not supported (0x14)");
}

TEST_F(DeviceNetNode, DoesNotRunADeviceOfTheWrongSize) {
  start(poll_100ms);
  allocate("03");
  tell_sizes("02", "8E 04 00", "8E 02 00");
  EXPECT_EQ(host.sent(), "44E: 0A 4C 03 01 03");
  EXPECT_EQ(host.events.take(), "connecting: poll input is 4 bytes, the configuration says 2");
  EXPECT_EQ(node->status().connections.at(0).input_bytes, 4U);
}

TEST_F(DeviceNetNode, PutsOffItsNextTryWhileItIsHeld) {
  start(poll_100ms, {.product_code = 4});
  allocate("03");
  tell_identity();
  EXPECT_LT(node->rests_until(), now);
  EXPECT_EQ(feed("44B: 0A CC"), "44E: 0A 4C 03 01 03");
  EXPECT_GT(node->rests_until(), now);
  node->hold(true);
  EXPECT_EQ(wait(10s), "");
  EXPECT_EQ(feed("44B: 0A CB 00"), "");
  EXPECT_EQ(host.bad.take(), "");
  node->hold(false);
  node->advance(now);
  EXPECT_EQ(host.sent(), "44E: 0A 4B 03 01 03 0A");
}

TEST_F(DeviceNetNode, DoesNotRunADeviceThatNeedsMoreRoom) {
  start({.input = IoSize::at_most(8), .output = IoSize::at_most(8)});
  allocate("03");
  tell_sizes("02", "8E 04 00", "8E 09 00");
  EXPECT_EQ(node->status().fault.words, "poll output is 9 bytes, the configuration has room for 8");
}

TEST_F(DeviceNetNode, DoesNotRunADeviceThatGrantsNoWatchdog) {
  start(poll_100ms);
  allocate("03");
  tell_sizes("02", "8E 02 00", "8E 02 00");
  serve("10 05 02 09 64 00", "90 00 00");
  EXPECT_EQ(host.sent(), "44E: 0A 4C 03 01 03");
  EXPECT_EQ(node->status().fault.kind, FaultKind::refused);
}

TEST_F(DeviceNetNode, SpeaksEachBodyFormat) {
  const std::pair<std::string, std::string> formats[] = {{"00", "0E 01 01 01"},
                                                         {"01", "0E 01 01 00 01"},
                                                         {"02", "0E 01 00 01 00 01"},
                                                         {"03", "0E 01 00 01 01"}};
  for (const auto& [format, read_vendor] : formats) {
    start(poll_100ms);
    ignore_ucmm();
    wait(1s);
    EXPECT_EQ(feed("44B: 0A CB " + format), "44C: 4A " + read_vendor);
  }
}

TEST_F(DeviceNetNode, RunsAUcmmDeviceOverGroup3) {
  start(poll_100ms);
  EXPECT_EQ(next(), "78A: 09 4B 02 34");
  EXPECT_EQ(feed("749: 0A CB 02 03 05 00"), "70A: 49 4B 03 00 01 00 02 0A");
  EXPECT_EQ(feed("6C9: 4A CB 02"), "70A: 09 0E 01 00 01 00 01");
  EXPECT_EQ(feed("6C9: 0B 8E 01 00"), "") << "it is for another client";
  for (const char* reply :
       {"0A 8E 01 00", "4A 8E 02 00", "0A 8E 03 00", "4A 8E 01 01", "0A 94 14 FF"}) {
    feed(std::string("6C9: ") + reply);
  }
  EXPECT_EQ(feed("6C9: 4A 94 14 FF"), "70A: 09 0E 05 00 02 00 07");
  EXPECT_EQ(feed("6C9: 0A 8E 02 00"), "70A: 49 0E 05 00 02 00 08");
  EXPECT_EQ(feed("6C9: 4A 8E 02 00"), "70A: 89 00 10 05 00 02 00 09");
  EXPECT_EQ(feed("6C9: 8A C0 00"), "70A: 89 81 64 00");
  EXPECT_EQ(feed("6C9: 8A C1 00"), "");
  EXPECT_EQ(feed("6C9: 0A 90 64 00"), "44D: FF FF");

  node->stop(now);
  EXPECT_EQ(host.sent(), "70A: 49 4C 03 00 01 00 02");
  EXPECT_EQ(feed("6C9: 4A CC"), "78A: 09 4C 05 00");
  feed("749: 0A CC");
  EXPECT_EQ(host.events.take(), "starting | releasing | stopped");
}

TEST_F(DeviceNetNode, OffersTheOtherGroupsToAUcmmDeviceThatRefuses) {
  start(poll_100ms);
  next();
  EXPECT_EQ(feed("749: 0A 94 02 01"), "78A: 09 4B 02 04");
  EXPECT_EQ(feed("749: 0A CB 00 02 05 00"), "10A: 49 4B 03 01 02 0A");
  EXPECT_EQ(feed("089: 4A CB 00"), "10A: 09 0E 01 01 01");

  start(poll_100ms);
  next();
  feed("749: 0A 94 02 01");
  EXPECT_EQ(feed("749: 0A 94 02 01"), "78A: 09 4B 02 10");
  EXPECT_EQ(feed("749: 0A CB 00 43 05 00"), "44C: 4A 4B 03 01 02 0A");
}

TEST_F(DeviceNetNode, IgnoresADoubledAnswer) {
  start(poll_100ms);
  allocate("03");
  EXPECT_EQ(host.sent(), "44C: 4A 0E 01 01 01");
  EXPECT_EQ(feed("44B: 4A 8E 23 03"), "44C: 0A 0E 01 01 02");
  EXPECT_EQ(feed("44B: 4A 8E 23 03"), "");
  EXPECT_EQ(feed("44B: 0A 94 00 FF"), "");
  EXPECT_EQ(host.bad.take(), "unexpected_reply | unexpected_reply");
}

TEST_F(DeviceNetNode, SeeksAnAbsentNodeForEverAndSaysSoOnce) {
  start(poll_100ms);
  wait(1h);
  run_for(*node, now, 80s);
  EXPECT_EQ(host.frames.size(), 40U);
  EXPECT_EQ(host.events.take(), "connecting: no answer");
}

TEST_F(DeviceNetNode, TakesADuplicateCheckAsACueToRetry) {
  start(poll_100ms);
  wait(4500ms);
  EXPECT_EQ(feed("44F: 00 23 03 03 00 00 00"), "78A: 09 4B 02 34");
}

TEST_F(DeviceNetNode, ClearsWhatItsLastRunLeftAndUsesNoneOfItsData) {
  start(two_bytes_each_way(IoKind::cyclic, 100ms));
  ignore_ucmm();
  EXPECT_EQ(wait(1s), "44E: 0A 4B 03 01 21 0A");
  EXPECT_EQ(feed("349: 01 02"), "");
  EXPECT_EQ(feed("44B: 0A 94 0B 02"), "44E: 0A 4C 03 01 01");
  EXPECT_EQ(feed("44B: 0A CC"), "44E: 0A 4B 03 01 01 0A");
  EXPECT_EQ(feed("44B: 0A CB 00"), "44C: 4A 0E 03 01 05");
  EXPECT_EQ(feed("44B: 4A 8E 55 0A"), "44E: 0A 4C 03 01 14");
  EXPECT_EQ(feed("44B: 0A CC"), "44E: 0A 4B 03 01 20 0A");
  EXPECT_EQ(feed("44B: 0A CB 00"), "44C: 0A 0E 01 01 01");
  EXPECT_EQ(feed("349: 01 02"), "");
  EXPECT_EQ(host.events.take(), "");
}

TEST_F(DeviceNetNode, NeverReleasesAnotherMastersSlave) {
  start(poll_100ms);
  ignore_ucmm();
  wait(1s);
  EXPECT_EQ(feed("44B: 0A 94 0C 01"), "");
  EXPECT_EQ(next(), "44E: 0A 4B 03 01 03 0A");
  node->stop(now);
  EXPECT_EQ(host.sent(), "");
  EXPECT_EQ(host.events.take(),
            "connecting: another master owns it | stopped: another master owns it");
}

TEST_F(DeviceNetNode, LearnsWhoOwnsASlaveBeforeItClearsTheCauseOfABadChoice) {
  for (const char* refusal : {"44B: 0A 94 09 02", "44B: 0A 94 02 02"}) {
    start(two_bytes_each_way(IoKind::cos, 1s));
    ignore_ucmm();
    wait(1s);
    EXPECT_EQ(feed(refusal), "44E: 0A 4B 03 01 01 0A");
    EXPECT_EQ(feed("44B: 0A 94 0C 01"), "");
    EXPECT_EQ(host.events.take(), "connecting: another master owns it");
  }
}

TEST_F(DeviceNetNode, LetsGoOfASlaveThatItSeesAnotherMasterTake) {
  run_poll();
  EXPECT_EQ(feed("44B: 0B 94 0C 01") + host.events.take(), "");
  feed("44B: 0B CB 00");
  EXPECT_EQ(host.events.take(), "connecting: another master has taken it");
  node->stop(now);
  EXPECT_EQ(host.sent(), "");
}

TEST_F(DeviceNetNode, DoesNotReleaseAfterBeingHeldUpPastTheWatchdog) {
  run_poll();
  node->stop(now + 20s);
  EXPECT_EQ(host.sent(), "");
  EXPECT_EQ(node->status().state, NodeState::stopped);
}

TEST_F(DeviceNetNode, StopsInTimeWhenTheReleaseIsNotAnswered) {
  run_poll();
  node->stop(now);
  EXPECT_EQ(host.sent(), "44E: 0A 4C 03 01 03");
  EXPECT_EQ(wait(250ms), "");
  EXPECT_EQ(host.events.take(), "releasing | stopped");
  EXPECT_EQ(node->deadline(), never);
}

TEST_F(DeviceNetNode, ReleasesIoAloneWhenTheExplicitConnectionHasGone) {
  run_poll();
  node->stop(now);
  host.sent();
  EXPECT_EQ(feed("44B: 0A 94 0B 02"), "44E: 0A 4C 03 01 02");
}

TEST_F(DeviceNetNode, IsDownAtOnceWhenTheDeviceRestartsAndChecksItAgain) {
  run_poll();
  EXPECT_EQ(feed("44B: 09 CD 01 00 03 00 00 00") + host.events.take(), "") << "a heartbeat";
  EXPECT_EQ(feed("44F: 00 23 03 03 00 00 00"), "44E: 0A 4B 03 01 03 0A");
  EXPECT_EQ(feed("3C9: FF DF"), "");
  EXPECT_EQ(host.events.take(), "connecting: it has started again");
  wait(2s);
  EXPECT_EQ(feed("44B: 0A CB 00"), "44C: 4A 0E 01 01 01");
}

TEST_F(DeviceNetNode, IsDownAtOnceOnTheManualsShutdownMessage) {
  run_poll();
  feed("44B: 09 CE 01 00 01 00 04 00");
  EXPECT_EQ(host.events.take(), "connecting: it has shut down");
}

TEST_F(DeviceNetNode, IsSilentWhileTheBusIsLost) {
  run_poll();
  node->bus_lost();
  EXPECT_EQ(wait(1min) + feed("44F: 00 23 03 03 00 00 00"), "");
  EXPECT_EQ(host.events.take(), "offline: the master is off the bus");
  node->start(now);
  EXPECT_EQ(next(), "44E: 0A 4B 03 01 03 0A");
}

}  // namespace
}  // namespace fieldmux::test::node_connect_test
