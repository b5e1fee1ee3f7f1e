#include "protocols/modbus/slave.hpp"

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <random>
#include <utility>

#include "tests/unit/modbus/frames.hpp"

namespace fieldmux::test::slave_test {
namespace {

using namespace modbus;
using testing::Contains;
using testing::ElementsAre;
using testing::IsEmpty;

constexpr const char* own_read = "11 03 00 6B 00 03 76 87";
constexpr const char* own_read_heard = "17: 03 00 6B 00 03";
constexpr const char* own_write = "11 06 00 01 00 03 9A 9B";
constexpr const char* values = "03 06 AE 41 56 52 43 40";

class SerialSlave : public testing::Test, public SlaveHost {
 protected:
  void transmit(Bytes frame) override { sent.push_back(to_hex(frame)); }
  void request(std::uint64_t new_tag, UnitId unit, Bytes pdu) override {
    tag = new_tag;
    heard.push_back(fmt::format("{}: {}", number(unit), to_hex(pdu)));
  }
  void broadcast(Bytes pdu) override { heard.push_back("all: " + to_hex(pdu)); }
  void abandoned() override { ++abandonments; }
  void trouble(Trouble kind, std::optional<UnitId> /*unit*/) override {
    troubles.emplace_back(name(kind));
  }

  void open() {
    settings.units.set(0x11).set(0x12);
    slave = std::make_unique<Slave>(settings, *this);
    heard.clear();
  }

  void pass(Duration time) {
    const TimePoint end = now + time;
    while (slave->deadline() <= end) {
      now = std::max(now, slave->deadline());
      slave->advance(now);
      ASSERT_GT(slave->deadline(), now);
    }
    now = end;
  }

  void feed(std::string_view data, std::size_t size = 1000, Duration apart = 5ms) {
    const Buffer bytes = hex(data);
    for (Reader in(bytes); in.remaining() > 0;) {
      pass(apart);
      slave->receive(in.bytes(std::min(size, in.remaining())), now);
    }
  }

  void reply(std::string_view pdu) { slave->reply(tag, hex(pdu), now); }

  SlaveSettings settings{.wire = {.line = {.baud = 115200}}};
  std::unique_ptr<Slave> slave;
  TimePoint now{1h};
  std::uint64_t tag = 0;
  int abandonments = 0;
  std::vector<std::string> sent;
  std::vector<std::string> heard;
  std::vector<std::string> troubles;
};

TEST_F(SerialSlave, AnswersItsOwnUnitAfterTheGap) {
  open();
  feed(own_read, 1);
  EXPECT_THAT(heard, ElementsAre(own_read_heard));
  reply(values);
  pass(1749us);
  EXPECT_THAT(sent, IsEmpty());
  pass(1us);
  EXPECT_THAT(sent, ElementsAre("11 03 06 AE 41 56 52 43 40 49 AD"));
  EXPECT_EQ(slave->deadline(), never);
}

TEST_F(SerialSlave, ObeysBroadcastWritesAndNeverAnswersThem) {
  open();
  feed(rtu("00 06 00 01 00 03") + rtu("00 03 00 00 00 01"));
  reply("06 00 01 00 03");
  pass(1s);
  EXPECT_THAT(heard, ElementsAre("all: 06 00 01 00 03"));
  EXPECT_THAT(sent, IsEmpty());
}

TEST_F(SerialSlave, StaysInStepHoweverOtherTrafficIsCut) {
  const std::string trap = own_write;
  const std::string traffic =
      rtu("02 03 00 00 00 08") + rtu("02 03 10" + trap + trap) +  // a reply that spells requests
      rtu("03 10 00 00 00 04 08" + trap) + rtu("03 10 00 00 00 04") +  // and a request that does
      rtu("04 01 00 00 00 01") + rtu("04 01 00 00 00 01") +            // a dead slave, asked twice
      rtu("05 04 00 00 00 01") + rtu("05 84 02") +                     // an exception
      rtu("02 03 10 00 00 08") + rtu(rtu("02 03 10 00 00 08") + trap + "01 02 03") + own_read;
  for (const std::size_t size : {1, 2, 3, 7, 11, 32, 1000}) {
    open();
    feed(traffic, size, 20ms);
    EXPECT_THAT(heard, ElementsAre(own_read_heard)) << size;
  }
  EXPECT_THAT(troubles, IsEmpty());
}

TEST_F(SerialSlave, ARetryThatLooksLikeTheAwaitedReplyIsSortedOutAtSilence) {
  open();
  feed(rtu("02 03 FA 00 00 7D") + rtu("02 03 FA 00 00 7D") + own_read);
  pass(40ms);
  EXPECT_THAT(heard, ElementsAre(own_read_heard));
}

TEST_F(SerialSlave, FindsNoRequestInsideADamagedStalledOrUnknownReply) {
  const std::string trap = own_write;
  open();
  feed(rtu("02 03 00 00 00 04") + "02 03 08" + trap + "12 34");
  pass(1s);
  feed(rtu("02 41 00") + rtu("02 41" + trap));
  pass(1s);
  feed(rtu("02 03 00 00 00 04") + "02 03 08");
  feed(rtu("02 03 08" + trap).substr(9), 1000, 60ms);
  pass(1s);
  EXPECT_THAT(heard, IsEmpty());
  EXPECT_THAT(troubles, ElementsAre("bad_checksum"));
}

TEST_F(SerialSlave, ARequestAfterJunkIsTakenAtSilence) {
  open();
  feed(filler(600) + own_read, 32);
  EXPECT_THAT(heard, IsEmpty());
  pass(40ms);
  EXPECT_THAT(heard, ElementsAre(own_read_heard));
}

TEST_F(SerialSlave, DriverNoiseNeitherHidesARequestNorCancelsItsReply) {
  open();
  feed(fmt::format("FF 00 {} 00 00 00", own_read));
  reply(values);
  pass(2ms);
  EXPECT_THAT(sent, testing::SizeIs(1));
  EXPECT_THAT(troubles, Contains("noise"));
}

TEST_F(SerialSlave, AnUnknownFunctionEndsAtSilence) {
  open();
  feed(rtu("12 41" + filler(200)), 32, 20ms);
  pass(40ms);
  EXPECT_THAT(heard, ElementsAre("18: 41" + filler(200)));
  reply("C1 01");
  EXPECT_THAT(sent, ElementsAre(rtu("12 C1 01")));
}

TEST_F(SerialSlave, ASlowReplyIsDroppedOnceTheMasterHasMovedOn) {
  open();
  feed(own_read);
  const std::uint64_t first = tag;
  feed(rtu("11 03 00 00 00 03"));
  slave->reply(first, hex(values), now);
  feed("02 03 00");
  reply(values);
  feed(rtu("02 03 00 00 00 01").substr(9), 1000, 20ms);
  pass(2s);
  EXPECT_THAT(sent, IsEmpty());
  EXPECT_EQ(abandonments, 1);
  EXPECT_THAT(troubles, ElementsAre("late_reply", "late_reply"));
}

TEST_F(SerialSlave, AReplyThatIsTooLateOrDoesNotFitIsDropped) {
  open();
  feed(own_read);
  reply("03 02 00 00");
  pass(1100ms);
  reply(values);
  pass(1s);
  EXPECT_THAT(sent, IsEmpty());
  EXPECT_THAT(troubles, ElementsAre("wrong_shape", "late_reply"));
}

TEST_F(SerialSlave, ItsOwnEchoIsNotARequest) {
  settings.wire.echo = true;
  open();
  feed(own_write);
  reply("06 00 01 00 03");
  feed(fmt::format("{} {}", own_write, own_read), 3, 20ms);
  EXPECT_THAT(heard, ElementsAre("17: 06 00 01 00 03", own_read_heard));
}

TEST_F(SerialSlave, AMissingEchoDoesNotMakeItDeaf) {
  settings.wire.echo = true;
  open();
  feed(own_write);
  reply("06 00 01 00 03");
  feed(own_read, 1000, 100ms);
  EXPECT_EQ(heard.back(), own_read_heard);
  EXPECT_THAT(troubles, Contains("missing_echo"));
}

TEST_F(SerialSlave, SpeaksAscii) {
  settings.wire.framing = Framing::ascii;
  open();
  feed(ascii(":020300000001FA\r\n:0203020000F9\r\n:1103006B00037E\r\n"), 5, 200ms);
  EXPECT_THAT(heard, ElementsAre(own_read_heard));
  reply(values);
  pass(2ms);
  EXPECT_THAT(sent, ElementsAre(ascii(":110306AE4156524340CC\r\n")));
}

TEST_F(SerialSlave, HearsTheNextRequestAfterAnyJunkAndSilence) {
  std::minstd_rand random(1);
  const Buffer alphabet = hex("00 01 02 03 08 0E 10 11 17 18 2B 41 83 FF");
  open();
  for (int round = 0; round < 1000; ++round) {
    Buffer junk(random() % 300);
    std::generate(junk.begin(), junk.end(), [&] { return alphabet[random() % alphabet.size()]; });
    feed(to_hex(junk), 1 + random() % 64);
    pass(100ms);
    heard.clear();
    feed(own_read);
    ASSERT_THAT(heard, ElementsAre(own_read_heard)) << to_hex(junk);
  }
}

}  // namespace
}  // namespace fieldmux::test::slave_test
