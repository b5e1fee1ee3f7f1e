#include "tests/unit/devicenet/slave_fixture.hpp"

namespace fieldmux::test::slave_test {
namespace {

class DeviceNetSlave : public SlaveFixture<FakeSlaveHost> {
 protected:
  DeviceNetSlave() { boot(2, 2); }

  void boot(std::uint16_t input_bytes, std::uint16_t output_bytes) {
    SlaveSettings settings = plain_slave({9}, input_bytes, output_bytes);
    settings.identity = {803, 0, 3, {2, 1}, 3, "ICPDAS"};
    bring_online(settings);
  }
  std::string change_inputs(std::optional<Buffer> inputs) {
    host.inputs = std::move(inputs);
    slave->inputs_changed(now);
    return host.sent();
  }
};

TEST_F(DeviceNetSlave, AsksTwiceForItsAddressAndIsDeafMeanwhile) {
  slave->start(now);
  EXPECT_EQ(host.sent(), "44F: 00 23 03 03 00 00 00");
  EXPECT_EQ(wait(1s), "44F: 00 23 03 03 00 00 00");
  EXPECT_EQ(wait(999ms), "");
  EXPECT_EQ(allocate("01"), "");
  EXPECT_EQ(wait(1ms), "");
  EXPECT_EQ(host.events.take(), "checking | online");
  EXPECT_EQ(feed("44F: 00 01 00 09 00 00 00"), "44F: 80 23 03 03 00 00 00");
}

TEST_F(DeviceNetSlave, GivesWayToATwinThatChecksAtTheSameTime) {
  slave->start(now);
  host.sent();
  EXPECT_EQ(feed("44F: 00 23 03 03 00 00 00"), "");
  EXPECT_EQ(wait(1min), "");
  EXPECT_EQ(host.events.take(), "checking | duplicate");
}

TEST_F(DeviceNetSlave, DropsItsOutputsWhenAnotherNodeClaimsItsAddress) {
  start_polling();
  EXPECT_EQ(feed("44F: 80 01 00 09 00 00 00"), "");
  EXPECT_EQ(feed("44D: FF FF"), "");
  EXPECT_EQ(host.events.take(), "duplicate | bus lost");
}

TEST_F(DeviceNetSlave, ComesBackUnownedAfterTheBusWasLost) {
  start_polling();
  slave->bus_lost();
  EXPECT_EQ(host.events.take(), "bus lost | offline");
  EXPECT_EQ(slave->deadline(), never);
  slave->start(now);
  wait(2s);
  EXPECT_EQ(allocate("01"), "CB 00");
  EXPECT_EQ(ask("0E 03 01 04"), "8E 01");
}

TEST_F(DeviceNetSlave, AnswersTheManualsPollAndStrobe) {
  EXPECT_EQ(feed("44E: 0A 4B 03 01 07 0A"), "44B: 0A CB 00");
  EXPECT_EQ(feed("44D: FF FF"), "") << "there is no packet rate yet";
  EXPECT_EQ(feed("44C: 0A 10 05 02 09 0A 0E"), "44B: 0A 90 10 0E");
  EXPECT_EQ(feed("44C: 0A 10 05 03 09 0A 0E"), "44B: 0A 90 10 0E");
  EXPECT_EQ(feed("44D: FF FF"), "3C9: FF DF");
  EXPECT_EQ(feed("450: 00 02 00 00 00 00 00 00"), "389: FF DF");
  EXPECT_EQ(feed("458: 00 02 00 00 00 00 00 00"), "") << "another master's strobe";
  EXPECT_EQ(feed("44E: 0A 4C 03 01 07"), "44B: 0A CC");
  EXPECT_EQ(host.events.take(), "established | outputs FF FF | released");
}

TEST_F(DeviceNetSlave, ProducesTheManualsAcknowledgedCycle) {
  EXPECT_EQ(feed("44E: 0A 4B 03 01 21 0A"), "44B: 0A CB 00");
  EXPECT_EQ(feed("44C: 0A 10 05 04 09 0A 0E"), "44B: 0A 90 10 0E | 349: FF DF");
  EXPECT_EQ(feed("44A:"), "");
  EXPECT_EQ(wait(3599ms), "");
  EXPECT_EQ(wait(1ms), "349: FF DF");
}

TEST_F(DeviceNetSlave, ProducesTheManualsUnacknowledgedCycleWithNoWatchdog) {
  EXPECT_EQ(feed("44E: 0A 4B 03 01 61 0A"), "44B: 0A CB 00");
  EXPECT_EQ(feed("44C: 0A 10 05 04 09 0A 0E"), "44B: 0A 90 10 0E | 349: FF DF");
  for (int cycle = 0; cycle < 10; ++cycle) {
    EXPECT_EQ(wait(3600ms), "349: FF DF");
  }
}

TEST_F(DeviceNetSlave, TakesTheManualsFragmentedPoll) {
  boot(10, 10);
  host.inputs = hex("11 12 13 14 15 16 17 18 19 1A");
  start_polling();
  EXPECT_EQ(feed("44D: 00 01 02 03 04 05 06 07"), "");
  EXPECT_EQ(feed("44D: 81 08 09 0A"), "3C9: 00 11 12 13 14 15 16 17 | 3C9: 81 18 19 1A");
  EXPECT_EQ(host.events.take(), "outputs 01 02 03 04 05 06 07 08 09 0A");
}

TEST_F(DeviceNetSlave, TakesTheManualsFragmentedSetAndRepeatsLostAcks) {
  boot(2, 10);
  EXPECT_EQ(feed("44E: 0A 4B 03 01 01 0A"), "44B: 0A CB 00");
  EXPECT_EQ(feed("44C: 8A 00 10 04 64 03 01 02"), "44B: 8A C0 00");
  EXPECT_EQ(feed("44C: 8A 41 03 04 05 06 07 08"), "44B: 8A C1 00");
  EXPECT_EQ(feed("44C: 8A 41 03 04 05 06 07 08"), "44B: 8A C1 00");
  EXPECT_EQ(feed("44C: 8A 82 09 0A"), "44B: 8A C2 00 | 44B: 0A 90");
  EXPECT_EQ(feed("44C: 8A 82 09 0A"), "44B: 8A C2 00");
  EXPECT_EQ(host.events.take(), "outputs 01 02 03 04 05 06 07 08 09 0A");
}

TEST_F(DeviceNetSlave, DropsAnExplicitMessageWithAGapOrWithoutEnd) {
  allocate("01");
  feed("44C: 8A 00 10 04 64 03 01 02");
  EXPECT_EQ(feed("44C: 8A 82 09 0A"), "");
  EXPECT_EQ(feed("44C: 8A 41 03 04 05 06 07 08"), "");

  std::string ack = feed("44C: 8A 00 10 04 64 03 01 02");
  for (int count = 1; count <= 170; ++count) {
    ack = feed(fmt::format("44C: 8A {:02X} 00 00 00 00 00 00", 0x40 + count % 64));
  }
  EXPECT_EQ(ack, "44B: 8A EA 01");
  EXPECT_EQ(host.bad.take(), "broken_fragments | broken_fragments | too_long");
}

TEST_F(DeviceNetSlave, RepeatsAnUnacknowledgedFragmentOnce) {
  allocate("01");
  EXPECT_EQ(feed("44C: 4A 0E 01 01 07"), "44B: CA 00 8E 06 49 43 50 44");
  EXPECT_EQ(feed("44C: CA C5 00"), "");
  EXPECT_EQ(feed("44C: CA C0 00"), "44B: CA 81 41 53");
  EXPECT_EQ(wait(1s), "44B: CA 81 41 53");
  EXPECT_EQ(wait(5s), "");
}

TEST_F(DeviceNetSlave, NeverAppliesAPartOrAMixOfMessages) {
  boot(2, 10);
  start_polling();
  EXPECT_EQ(feed("44D: 81 08 09 0A"), "");
  feed("44D: 00 01 02 03 04 05 06 07");
  EXPECT_EQ(feed("44D: 81 08 09"), "");
  feed("44D: 00 01 02 03 04 05 06 07");
  wait(100ms);
  EXPECT_EQ(feed("44D: 81 08 09 0A"), "") << "it is the end of the next poll";
  EXPECT_EQ(host.events.take(), "");
  EXPECT_EQ(host.bad.take(), "broken_fragments | wrong_size | broken_fragments");
  EXPECT_EQ(feed("44D: 3F"), "3C9: FF DF");
  EXPECT_EQ(host.events.take(), "idle");
}

TEST_F(DeviceNetSlave, RefusesEachBadAllocationAndChangesNothing) {
  EXPECT_EQ(allocate("00"), "94 09 02");
  EXPECT_EQ(allocate("41"), "94 09 02");
  EXPECT_EQ(allocate("31"), "94 09 02");
  EXPECT_EQ(allocate("09"), "94 02 02");
  EXPECT_EQ(allocate("02"), "94 09 02");
  EXPECT_EQ(release("01"), "94 0B 02");
  EXPECT_EQ(feed("44E: 0A 0E 01 01 01"), "44B: 0A 94 02 03");
  EXPECT_EQ(feed("44E: 0A 4B 03 01 01"), "44B: 0A 94 13 FF");
  EXPECT_EQ(feed("44E: 0A 4B 03 01 01 40"), "44B: 0A 94 20 FF");

  EXPECT_EQ(allocate("11"), "CB 00");
  EXPECT_EQ(allocate("05"), "94 0B 02");
  EXPECT_EQ(allocate("20"), "94 09 02");
  EXPECT_EQ(allocate("02"), "94 02 04");
  EXPECT_EQ(release("15"), "94 0B 02");
  EXPECT_EQ(feed("44E: 0B 4B 03 01 00 0B"), "44B: 0B 94 0C 01");
  EXPECT_EQ(feed("44C: 0B 0E 01 01 01"), "");
  EXPECT_EQ(ask("0E 03 01 05"), "8E 11 0A");
}

TEST_F(DeviceNetSlave, AllocatesAndReleasesOverTheExplicitConnection) {
  allocate("01");
  EXPECT_EQ(ask("0E 05 02 01"), "94 16 FF");
  EXPECT_EQ(ask("4B 03 01 02 0A"), "CB 00");
  EXPECT_EQ(ask("0E 05 02 01"), "8E 01");
  EXPECT_EQ(ask("4C 03 01 03"), "CC");
  EXPECT_EQ(ask("0E 01 01 01"), "");
}

TEST_F(DeviceNetSlave, ShowsTheAttributesOfEachObject) {
  allocate("17");
  const std::pair<const char*, const char*> values[] = {
      {"01 01 01", "23 03"},
      {"01 01 05", "01 00"},
      {"03 00 01", "02 00"},
      {"03 01 01", "09"},
      {"04 65 03", "FF DF"},
      {"05 01 03", "83"},
      {"05 01 06", "21"},
      {"05 01 09", "C4 09"},
      {"05 01 0C", "01"},
      {"05 02 02", "01"},
      {"05 02 04", "C9 03"},
      {"05 02 05", "4D 04"},
      {"05 02 0D", "06 00"},
      {"05 02 0E", "20 04 24 65 30 03"},
      {"05 02 10", "20 04 24 64 30 03"},
      {"05 03 05", "50 04"},
      {"05 03 06", "02"},
      {"05 03 08", "08 00"},
      {"05 04 03", "12"},
      {"05 04 05", "4A 04"},
      {"05 04 10", "20 2B 24 01"},
      {"2B 01 01", "10 00"},
      {"2B 01 02", "01"},
      {"2B 01 03", "04 00"},
  };
  for (const auto& [path, value] : values) {
    EXPECT_EQ(ask(std::string("0E ") + path), std::string("8E ") + value) << path;
  }
  EXPECT_EQ(ask("0E 01 01"), "94 13 FF");
  EXPECT_EQ(ask("10 05 02 09 FF FF"), "90 FA FF");
}

TEST_F(DeviceNetSlave, SaysIdleOnceAndAnswersEmptyWithoutValidInputs) {
  start_polling();
  EXPECT_EQ(feed("44D:"), "3C9: FF DF");
  host.inputs.reset();
  EXPECT_EQ(feed("44D:"), "3C9:");
  EXPECT_EQ(feed("44D: 01 02"), "3C9:");
  EXPECT_EQ(host.events.take(), "idle | outputs 01 02");
}

TEST_F(DeviceNetSlave, StrobeCarriesTheFirstEightInputBytes) {
  boot(10, 0);
  host.inputs = hex("11 12 13 14 15 16 17 18 19 1A");
  allocate("05");
  ask("10 05 03 09 64 00");
  EXPECT_EQ(ask("0E 05 03 07"), "8E 08 00");
  EXPECT_EQ(feed("450:"), "389: 11 12 13 14 15 16 17 18");
}

TEST_F(DeviceNetSlave, TimesOutAfterFourPacketRatesAndCanBeAllocatedAgain) {
  start_polling();
  wait(5s);
  EXPECT_EQ(feed("44D: 01 02"), "3C9: FF DF") << "the first message may take ten seconds";
  wait(399ms);
  EXPECT_EQ(feed("44D: 01"), "") << "a wrong size does not feed the watchdog";
  EXPECT_EQ(host.events.take(), "outputs 01 02");
  wait(1ms);
  EXPECT_EQ(host.events.take(), "timed out");
  EXPECT_EQ(feed("44D: 01 02"), "");
  EXPECT_EQ(ask("0E 05 02 01"), "8E 04");
  EXPECT_EQ(ask("10 05 02 09 64 00"), "94 0C FF");
  EXPECT_EQ(allocate("02"), "CB 00");
}

TEST_F(DeviceNetSlave, AutoResetKeepsTheConnectionButNotTheOutputs) {
  start_polling();
  EXPECT_EQ(ask("10 05 02 0C 03"), "94 09 FF");
  EXPECT_EQ(ask("10 05 02 0C 02"), "90");
  feed("44D: 01 02");
  wait(2s);
  EXPECT_EQ(feed("44D: 03 04"), "3C9: FF DF");
  EXPECT_EQ(host.events.take(), "outputs 01 02 | timed out | established | outputs 03 04");
}

TEST_F(DeviceNetSlave, ProducedOutputsWithNoWatchdogTimeOutWithTheAcknowledgements) {
  for (const char* choice : {"11", "21"}) {
    ASSERT_EQ(allocate(choice), "CB 00");
    ask("10 05 02 09 00 00");
    ask("10 05 04 09 64 00");
    feed("44A:");
    feed("44D: 01 02");
    wait(399ms);
    EXPECT_EQ(host.events.take(), "established | outputs 01 02");
    wait(1ms);
    EXPECT_EQ(host.events.take(), "timed out");
    EXPECT_EQ(ask("0E 05 02 01"), "8E 04");
    wait(10s);
    EXPECT_FALSE(slave->connections().master()) << "it is free for another master";
  }
}

TEST_F(DeviceNetSlave, AutoDeleteRemovesAnIoConnection) {
  start_polling();
  EXPECT_EQ(ask("10 05 02 0C 01"), "90");
  feed("44D: 01 02");
  wait(400ms);
  EXPECT_EQ(ask("0E 03 01 05"), "8E 01 0A");
}

TEST_F(DeviceNetSlave, SilentExplicitConnectionGoesWhileIoCarriesOn) {
  allocate("03");
  ask("10 05 02 09 10 27");
  wait(10s);
  EXPECT_EQ(ask("0E 05 01 01"), "");
  EXPECT_EQ(feed("44D: 01 02"), "3C9: FF DF");
}

TEST_F(DeviceNetSlave, DeferredDeleteLastsAsLongAsIo) {
  allocate("03");
  EXPECT_EQ(ask("10 05 01 0C 03"), "90");
  ask("10 05 02 09 10 27");
  wait(20s);
  EXPECT_EQ(ask("0E 05 01 01"), "8E 03");
  wait(20s);
  EXPECT_EQ(feed("44E: 0B 4B 03 01 01 0B"), "44B: 0B CB 00");
}

TEST_F(DeviceNetSlave, SendsChangesAfterTheInhibitTimeAndAHeartbeatWithout) {
  allocate("51");
  EXPECT_EQ(ask("10 05 04 11 32 00"), "90");
  EXPECT_EQ(ask("10 05 04 09 14 00"), "94 09 FF") << "shorter than the inhibit time";
  EXPECT_EQ(ask("10 05 04 09 E8 03"), "90 E8 03 | 349: FF DF");
  EXPECT_EQ(change_inputs(hex("00 01")), "");
  EXPECT_EQ(change_inputs(hex("00 02")), "");
  EXPECT_EQ(wait(50ms), "349: 00 02");
  wait(100ms);
  EXPECT_EQ(change_inputs(hex("00 02")), "");
  EXPECT_EQ(change_inputs(std::nullopt), "349:");
  EXPECT_EQ(wait(999ms), "");
  EXPECT_EQ(wait(1ms), "349:");
}

TEST_F(DeviceNetSlave, RepeatsAnUnacknowledgedProductionUpToTheLimit) {
  allocate("11");
  EXPECT_EQ(ask("10 2B 01 02 02"), "90");
  EXPECT_EQ(ask("10 05 04 09 E8 03"), "90 E8 03 | 349: FF DF");
  EXPECT_EQ(wait(16ms), "349: FF DF");
  EXPECT_EQ(wait(16ms), "349: FF DF");
  EXPECT_EQ(wait(900ms), "");
  EXPECT_EQ(change_inputs(hex("00 01")), "349: 00 01");
}

TEST_F(DeviceNetSlave, AcknowledgesChangeOfStateOutputsUnlessToldNotTo) {
  allocate("11");
  ask("10 05 02 09 64 00");
  EXPECT_EQ(feed("44D: 01 02"), "3C9:");
  release("10");
  allocate("50");
  ask("10 05 02 09 64 00");
  EXPECT_EQ(feed("44D: 03 04"), "");
  EXPECT_EQ(host.events.take(),
            "established | outputs 01 02 | released | established | outputs 03 04");
}

TEST_F(DeviceNetSlave, ExplicitOutputsLastOnlyAsLongAsTheirConnection) {
  allocate("01");
  host.accepts_sets = false;
  EXPECT_EQ(ask("10 04 64 03 01 02"), "94 0F FF");
  host.accepts_sets = true;
  EXPECT_EQ(ask("10 04 64 03 01 02"), "90");
  wait(10s);
  EXPECT_EQ(host.events.take(), "outputs 01 02 | timed out");
  start_polling();
  EXPECT_EQ(ask("10 04 64 03 01 02"), "94 0C FF");
}

TEST_F(DeviceNetSlave, CountsMalformedFramesAndIgnoresForeignOnes) {
  start_polling();
  for (const char* text : {"44C:", "44C: 0A", "44C: 0A 8E 00", "44E: 8A 00 4B", "44F: 00"}) {
    EXPECT_EQ(feed(text), "");
    EXPECT_EQ(host.bad.take(), "malformed") << text;
  }
  EXPECT_EQ(feed("44D: R0") + feed("0000044D: 01 02") + feed("78A: 09 4B 02 34"), "");
  EXPECT_EQ(host.events.take() + host.bad.take(), "");
}

}  // namespace
}  // namespace fieldmux::test::slave_test
