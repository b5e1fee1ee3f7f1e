// What a master or a tool can change in a slave: paths, the heartbeat, addresses, and Reset.
#include "tests/unit/devicenet/slave_fixture.hpp"

namespace fieldmux::test::slave_control_test {
namespace {

constexpr const char* reset_shutdown = "44B: 09 CE 01 00 01 00 04 00";

class DeviceNetSlaveControl : public SlaveFixture<FakeSlaveHost> {
 protected:
  DeviceNetSlaveControl() {
    settings.identity = {803, 1, 1, {1, 1}, 1, "ICPDAS"};
    settings.remote_config = true;
    settings.points.push_back({.instance = 0x66, .is_output = true, .pieces = {{8, 1}, {4, 2}}});
    settings.points.push_back({.instance = 0x67, .is_output = true, .pieces = {{1, 1}}});
    settings.points.push_back({.instance = 0x68, .pieces = {{0, 10}}});
    boot();
  }

  void boot() {
    bring_online(settings);
    EXPECT_EQ(allocate("01"), "CB 00");
  }
  std::string finish_save(bool succeeded = true) {
    slave->saved(succeeded, now);
    return host.sent();
  }
  void lose_address() {
    feed("44F: 80 01 00 09 00 00 00");
    ASSERT_EQ(host.events.take(), "duplicate");
  }

  SlaveSettings settings = plain_slave({9}, 2, 2);
};

TEST_F(DeviceNetSlaveControl, APathChoosesTheDataAndTheSizeUntilTheNextAllocation) {
  allocate("02");
  EXPECT_EQ(ask("10 05 02 0F 06 00"), "90");
  EXPECT_EQ(ask_long("10 05 02 10 20 04 24 66 30 03"), "90");
  EXPECT_EQ(ask_long("10 05 02 0E 21 00 04 00 25 00 68 00 30 03"), "90") << "16-bit segments";
  EXPECT_EQ(ask_both("0E 05 02 07", "0E 05 02 08"), "8E 0A 00, 8E 03 00");
  EXPECT_EQ(ask_both("10 05 02 08 03 00", "10 05 02 08 02 00"), "90, 94 09 FF");
  ask("10 05 02 09 64 00");
  host.inputs = hex("01 02 03 04 05 06 07 08 09 0A");
  EXPECT_EQ(feed("44D: 01 02 03"), "3C9: 00 01 02 03 04 05 06 07 | 3C9: 81 08 09 0A");
  EXPECT_EQ(ask_long("10 05 02 10 20 04 24 64 30 03"), "94 0C FF");
  release("02");
  allocate("02");
  EXPECT_EQ(ask("0E 05 02 10"), "8E 20 04 24 64 30 03");
}

TEST_F(DeviceNetSlaveControl, RefusesPathsToNothingAndToTheWrongDirection) {
  allocate("16");
  EXPECT_EQ(ask_long("10 05 02 10 20 04 24 65 30 03"), "94 09 FF");
  EXPECT_EQ(ask_long("10 05 02 0E 20 04 24 70 30 03"), "94 09 FF");
  EXPECT_EQ(ask("10 05 02 0E 20 04 24"), "94 09 FF");
  EXPECT_EQ(ask_long("10 05 04 10 20 04 24 64 30 03"), "94 0E FF");
  EXPECT_EQ(ask("10 05 01 0E"), "94 0E FF");
  EXPECT_EQ(ask("0E 05 02 0E"), "8E 20 04 24 65 30 03");
}

TEST_F(DeviceNetSlaveControl, AnEmptyPathCarriesNothingAndClaimsNoOutputs) {
  allocate("02");
  EXPECT_EQ(ask("10 05 02 10"), "90");
  ask("10 05 02 09 64 00");
  EXPECT_EQ(feed("44D:"), "3C9: FF DF");
  EXPECT_EQ(host.events.take(), "");
}

TEST_F(DeviceNetSlaveControl, ExplicitSetsReachOnlyOutputsThatThePollDoesNotCarry) {
  allocate("02");
  ask("10 05 02 09 10 27");
  feed("44D: 01 02");
  EXPECT_EQ(ask("10 04 67 03 FF"), "94 0C FF");
  EXPECT_EQ(ask("10 04 66 03 0A 0B 0C"), "90");
  wait(20s);
  EXPECT_EQ(host.events.take(), "established | outputs 01 02 | outputs 0A 0B 0C");
  wait(20s);
  EXPECT_EQ(host.events.take(), "timed out");
}

TEST_F(DeviceNetSlaveControl, ExplicitOutputsOutliveTheirConnectionOnlyUnderAnotherWatchdog) {
  allocate("04");
  ask("10 05 03 09 88 13");
  ask("10 04 64 03 01 02");
  wait(19s);
  EXPECT_EQ(host.events.take(), "outputs 01 02");
  wait(1s);
  EXPECT_EQ(host.events.take(), "timed out");

  allocate("61");
  ask("10 05 04 09 88 13");
  ask("10 04 64 03 01 02");
  wait(10s);
  EXPECT_EQ(host.events.take(), "outputs 01 02 | timed out") << "nothing watches this master";
}

TEST_F(DeviceNetSlaveControl, ResetRevivesAConnectionThatHasTimedOut) {
  allocate("02");
  EXPECT_EQ(ask("05 05 02"), "94 0C FF");
  ask("10 05 02 09 64 00");
  feed("44D: 01 02");
  wait(400ms);
  EXPECT_EQ(ask("05 05 02"), "85");
  EXPECT_EQ(feed("44D: 03 04"), "3C9: FF DF");
  EXPECT_EQ(host.events.take(),
            "established | outputs 01 02 | timed out | established | outputs 03 04");
}

TEST_F(DeviceNetSlaveControl, AConfiguredHeartbeatNeedsNoMasterButAnAddress) {
  settings.heartbeat_seconds = 3;
  bring_online(settings);
  EXPECT_EQ(wait(3s), "44B: 09 CD 01 00 03 00 00 00");
  lose_address();
  EXPECT_EQ(wait(1min), "");
}

TEST_F(DeviceNetSlaveControl, ANewMacIdIsSavedBeforeTheReplyAndTheRestart) {
  EXPECT_EQ(ask_both("10 03 01 01 40", "10 03 01 01 09"), "94 09 FF, 90");
  EXPECT_EQ(feed("44C: 4A 10 03 01 01 03"), "");
  EXPECT_EQ(host.events.take(), "save MAC ID 3");
  EXPECT_EQ(finish_save(), "44B: 4A 90 | 44B: 09 CE 03 00 01 00 04 00");
  EXPECT_EQ(host.events.take(), "offline | restart");
  slave->start(now);
  EXPECT_EQ(wait(1min), "") << "this life is over";
}

TEST_F(DeviceNetSlaveControl, AFailedSaveIsAnErrorAndChangesNothing) {
  ask("10 03 01 01 03");
  EXPECT_EQ(finish_save(false), "44B: 0A 94 10 FF");
  ask("10 03 01 02 02");
  EXPECT_EQ(finish_save(false), "44B: 0A 94 10 FF");
  EXPECT_EQ(ask_both("0E 03 01 01", "0E 03 01 02"), "8E 09, 8E 00");
}

TEST_F(DeviceNetSlaveControl, ALateReplyNeverAnswersTheNextRequest) {
  ask("10 03 01 02 01");
  EXPECT_EQ(ask("10 03 01 02 02"), "94 10 FF");
  EXPECT_EQ(ask("10 03 01 02 00"), "94 10 FF") << "it is about to stop being the saved value";
  EXPECT_EQ(ask("05 01 01"), "94 10 FF");
  EXPECT_EQ(finish_save(), "");
  EXPECT_EQ(host.events.take(), "save 250000 bit/s");
}

TEST_F(DeviceNetSlaveControl, ANewBaudRateWaitsForAReset) {
  EXPECT_EQ(ask("10 03 01 02 03"), "94 09 FF");
  ask("10 03 01 02 02");
  EXPECT_EQ(finish_save(), "44B: 0A 90");
  EXPECT_EQ(ask_both("0E 03 01 02", "0E 03 01 07"), "8E 02, 8E 01");
  EXPECT_EQ(ask("05 01 01"), std::string("85 | ") + reset_shutdown);
  EXPECT_EQ(host.events.take(), "save 500000 bit/s | offline | reset");
}

TEST_F(DeviceNetSlaveControl, AnOutOfBoxResetForgetsFirst) {
  EXPECT_EQ(ask_both("05 01 01 02", "05 01 01 00 00"), "94 20 FF, 94 15 FF");
  EXPECT_EQ(ask("05 01 01 01"), "");
  EXPECT_EQ(finish_save(), std::string("44B: 0A 85 | ") + reset_shutdown);
  EXPECT_EQ(host.events.take(), "forget | offline | reset");
}

TEST_F(DeviceNetSlaveControl, WithoutRemoteConfigNothingIsResetOrSaved) {
  settings.remote_config = false;
  boot();
  for (const char* request : {"05 01 01", "05 01 01 01", "10 03 01 01 03", "10 03 01 02 01"}) {
    EXPECT_EQ(ask(request), "94 0F FF");
    EXPECT_EQ(host.events.take(), "refused");
  }
  lose_address();
  feed("7ED: 07 4D 23 03 01 00 00 00");
  EXPECT_EQ(host.events.take(), "refused");
}

TEST_F(DeviceNetSlaveControl, SaysWhenItIsSwitchedOff) {
  ask("10 04 64 03 01 02");
  slave->switch_off();
  EXPECT_EQ(host.sent(), "44B: 09 CE 00 00 00 00 01 00");
  EXPECT_EQ(host.events.take(), "outputs 01 02 | released | offline");
}

TEST_F(DeviceNetSlaveControl, StaysOffAfterABusOffIfTheMasterSaysSo) {
  EXPECT_EQ(ask_both("10 03 01 03 02", "10 03 01 03 00"), "94 09 FF, 90");
  slave->bus_off();
  slave->start(now);
  EXPECT_EQ(wait(1min), "");
  slave->bus_lost();
  slave->start(now);
  EXPECT_EQ(host.sent(), "44F: 00 23 03 01 00 00 00");
}

TEST_F(DeviceNetSlaveControl, OnlyAFaultedNodeAnswersWhoAndInItsOwnSlot) {
  feed("7ED: 3F 4B 02");
  EXPECT_EQ(wait(5s), "");
  lose_address();
  EXPECT_EQ(feed("7ED: 3F 4B 02"), "");
  EXPECT_EQ(wait(149ms), "");
  EXPECT_EQ(wait(1ms), "7EC: 00 23 03 01 00 00 00");
  EXPECT_EQ(feed("7ED: 49 4B 00"), "7EC: 00 23 03 01 00 00 00");
  EXPECT_EQ(feed("7ED: 48 4B 00") + feed("7ED: 07 4B 00"), "") << "another MAC ID, and a mask";
  EXPECT_EQ(feed("7ED: 3F 4B 07") + feed("7ED:") + feed("7ED: 40 4D 23 03 01 00 00 00"), "");
  EXPECT_EQ(host.bad.take(), "malformed | malformed | malformed");
}

TEST_F(DeviceNetSlaveControl, AFaultedNodeIsIdentifiedAndMovedByItsSerialNumber) {
  lose_address();
  EXPECT_EQ(feed("7ED: 3F 4C"), "7EC: 3F CC");
  EXPECT_EQ(feed("7ED: 49 4C 23 03 01 00 00 00"), "7EC: 49 CC");
  EXPECT_EQ(feed("7ED: 49 4C 23 03 02 00 00 00") + feed("7ED: 07 4D 23 03 02 00 00 00"), "");
  EXPECT_EQ(feed("7ED: 07 4D 23 03 01 00 00 00"), "");
  EXPECT_EQ(finish_save(), "");
  EXPECT_EQ(host.events.take(), "identified | identified | save MAC ID 7 | offline | restart");
}

}  // namespace
}  // namespace fieldmux::test::slave_control_test
