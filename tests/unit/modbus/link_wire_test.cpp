// What a link puts on the wire, when, and what it accepts as a reply.
#include <random>

#include "tests/unit/modbus/link_rig.hpp"

namespace fieldmux::test::link_wire_test {
namespace {

using namespace modbus;
using testing::Contains;
using testing::ElementsAre;
using testing::IsEmpty;

using LinkWire = LinkRig;

constexpr const char* read_a = "01 03 00 0A 00 01";
constexpr const char* read_b = "01 03 00 0B 00 01";
constexpr const char* reply_a = "01 03 02 AA AA";
constexpr const char* reply_b = "01 03 02 BB BB";

TEST_F(LinkWire, AKnownReplyIsDeliveredWithItsLastByte) {
  open();
  submit(1, "11 03 00 6B 00 03");
  EXPECT_EQ(next_sent(), "11 03 00 6B 00 03 76 87");
  feed_in_pieces("11 03 06 AE 41 56 52 43 40 49 AD", 1, 1ms);
  EXPECT_THAT(results, ElementsAre("1 replied: 03 06 AE 41 56 52 43 40"));
  EXPECT_EQ(last.occupied, 11ms + 1750us);
  submit(1, "0A 01 04 A1 00 01");
  EXPECT_EQ(next_sent(), "0A 01 04 A1 00 01 AC 63");
  feed("0A 81 02 B0 53");
  EXPECT_EQ(results.back(), "1 replied: 81 02");
  EXPECT_EQ(last.queue_wait, 1750us);
  EXPECT_THAT(troubles, IsEmpty());
}

TEST_F(LinkWire, ALateReplyNeverAnswersTheNextRequest) {
  for (const Duration delay : {150ms, 290ms}) {
    open();
    submit(1, read_a);
    submit(2, read_b);
    next_sent();
    feed(rtu(reply_a), delay);
    EXPECT_THAT(unread, IsEmpty());
    EXPECT_EQ(next_result(), "1 timeout: 83 0B");
    EXPECT_EQ(next_sent(), rtu(read_b));
    feed(rtu(reply_b));
    EXPECT_EQ(next_result(), "2 replied: 03 02 BB BB");
    EXPECT_THAT(std::exchange(troubles, {}), ElementsAre("timeout 1", "late_reply 1"));
  }
}

TEST_F(LinkWire, AReplyToTheLinkBeforeNeverAnswersItsSuccessor) {
  for (const Duration replaced_after : {1ms, 150ms}) {
    open();
    submit(1, read_a);
    next_sent();
    pass(replaced_after);
    const TimePoint owed_until = link->replies_owed_until();
    link = std::make_unique<Link>(settings, *this);
    link->inherit(owed_until, now);
    link->link_up(now);
    results.clear();
    submit(2, read_b);
    feed(rtu(reply_a), 290ms - replaced_after);
    EXPECT_THAT(unread, IsEmpty());
    EXPECT_EQ(next_sent(), rtu(read_b));
    feed(rtu(reply_b));
    EXPECT_EQ(next_result(), "2 replied: 03 02 BB BB");
    EXPECT_LT(link->replies_owed_until(), now + 10ms);
  }
}

TEST_F(LinkWire, AResultCountsItsUnitsSilencesAndEveryConnectionGivenUp) {
  settings.wire.framing = Framing::tcp;
  settings.retries = 3;
  open();
  submit(1, read_a);
  for (int attempt = 0; attempt < 3; ++attempt) {
    next_sent();
  }
  pass(200ms);
  ASSERT_THAT(events, Contains("reconnect timeout"));
  link->link_up(now);
  next_sent();
  feed("00 04 00 00 00 05 01 03 02 AA AA");
  EXPECT_EQ(next_result(), "1 replied: 03 02 AA AA");
  EXPECT_EQ(last.silences, 4U);

  submit(2, "02 03 00 00 00 01");
  next_sent();
  feed("00 05 00 00 00 05 02 03 02 BB BB");
  EXPECT_EQ(next_result(), "2 replied: 03 02 BB BB");
  EXPECT_EQ(last.silences, 1U);
}

TEST_F(LinkWire, OtherUnitsWaitOutTheQuietTimeButNotTheLongerHold) {
  open();
  submit(1, read_a);
  submit(2, read_b);
  submit(3, "02 03 00 00 00 01");
  next_sent();
  next_result();
  const TimePoint given_up = now;
  EXPECT_EQ(next_sent(), rtu("02 03 00 00 00 01"));
  EXPECT_EQ(now - given_up, 100ms);
  feed(rtu("02 03 02 00 00"));
  EXPECT_EQ(next_sent(), rtu(read_b));
  EXPECT_EQ(now - given_up, 200ms);
}

TEST_F(LinkWire, TheSecondReplyToARetriedReadAnswersNobodyElse) {
  settings.retries = 1;
  open();
  submit(1, read_a);
  submit(1, read_b);
  EXPECT_EQ(next_sent(), rtu(read_a));
  EXPECT_EQ(next_sent(), rtu(read_a));
  feed(rtu(reply_a), 40ms);
  EXPECT_EQ(next_result(), "1 replied: 03 02 AA AA");
  EXPECT_EQ(last.attempts, 2U);
  feed(rtu(reply_a), 240ms);
  EXPECT_THAT(unread, IsEmpty());
  EXPECT_EQ(next_sent(), rtu(read_b));
  feed(rtu(reply_b));
  EXPECT_EQ(next_result(), "1 replied: 03 02 BB BB");
}

TEST_F(LinkWire, ARepeatedReplyNeverAnswersTheNextRequest) {
  for (const Duration delay : {0ms, 1ms, 4ms, 20ms}) {
    open();
    submit(1, read_a);
    submit(2, read_b);
    feed(rtu(reply_a));
    feed(rtu(reply_a), delay);
    feed(rtu(reply_b), 10ms);
    EXPECT_THAT(std::exchange(results, {}),
                ElementsAre("1 replied: 03 02 AA AA", "2 replied: 03 02 BB BB"));
    EXPECT_THAT(std::exchange(troubles, {}), ElementsAre("repeated_reply 1"));
  }
}

TEST_F(LinkWire, EqualDataForAnotherRequestMostlyWaitsOnlyForTheGap) {
  open();
  std::vector<Duration> waits;
  for (const char* request : {read_a, read_b, read_a, read_b}) {
    submit(1, request);
    next_sent();
    feed(rtu("01 03 02 00 00"));
    const TimePoint replied = now;
    EXPECT_EQ(next_result(), "1 replied: 03 02 00 00");
    waits.push_back(now - replied);
  }
  EXPECT_THAT(waits, ElementsAre(0ms, testing::Gt(30ms), 1750us, 1750us));
}

TEST_F(LinkWire, TwoDifferentRepliesAtOnceAreBothRefused) {
  open();
  submit(1, read_a);
  feed(rtu(reply_b) + rtu(reply_a));
  EXPECT_EQ(next_result(), "1 bad_reply: 83 0B");
}

TEST_F(LinkWire, AnotherUnitsFrameDoesNotEndTheWaitEvenIfItSpellsTheReply) {
  open();
  submit(1, read_a);
  feed_in_pieces(rtu("02 03 08" + rtu(reply_b) + "00"), 1, 1ms);
  feed(rtu(reply_a));
  EXPECT_THAT(results, ElementsAre("1 replied: 03 02 AA AA"));
  EXPECT_THAT(troubles, ElementsAre("stray_frame 2"));
}

TEST_F(LinkWire, ALongReplyInBurstsOutlastsTheTimeout) {
  open();
  submit(1, "01 03 00 00 00 7D");
  const std::string data = "03 FA " + rtu("01 83 02") + filler(245);
  feed_in_pieces(rtu("01" + data), 32, 20ms);
  EXPECT_THAT(results, ElementsAre("1 replied: " + data));
  EXPECT_THAT(troubles, IsEmpty());
}

TEST_F(LinkWire, ALongReplyOnASlowLineIsNotCutOff) {
  for (const std::uint32_t baud : {110U, 1200U}) {
    settings.wire.line.baud = baud;
    const Duration character = serial::character_time(settings.wire.line);
    open();
    submit(1, "01 03 00 00 00 7D");
    pass(8 * character + 7 * character / 2 + 99ms);
    feed_in_pieces(rtu("01 03 FA" + filler(250)), 1, character);
    EXPECT_EQ(next_result(), "1 replied: 03 FA" + filler(250));
  }
}

TEST_F(LinkWire, EndlessNoiseHoldsNoRequestForEver) {
  for (const char* noise : {"55", "01", "01 41"}) {
    open();
    submit(1, "01 41 00");
    submit(2, read_a);
    for (int count = 0; count < 5100; ++count) {
      feed(noise, 1ms);
    }
    EXPECT_THAT(std::exchange(results, {}),
                ElementsAre(testing::EndsWith("C1 0B"), "2 queue_timeout: 83 0B"));
  }
}

TEST_F(LinkWire, TheEchoIsRemovedGluedOrApart) {
  settings.wire.echo = true;
  open();
  const std::string write = "11 06 00 01 00 03 9A 9B";
  for (const std::size_t size : {1, 5, 8, 16}) {
    submit(1, "11 06 00 01 00 03");
    EXPECT_EQ(next_sent(), write);
    feed_in_pieces(write + write, size, 1ms);
    EXPECT_THAT(std::exchange(results, {}), ElementsAre("1 replied: 06 00 01 00 03"));
  }
  EXPECT_THAT(troubles, IsEmpty());
}

TEST_F(LinkWire, AnEchoedWriteWithNoDeviceFails) {
  settings.wire.echo = true;
  open();
  submit(1, "01 06 00 01 00 03");
  feed("00 01" + next_sent());
  EXPECT_EQ(next_result(), "1 timeout: 86 0B");
  submit(1, read_a);
  next_sent();
  feed(rtu(reply_a));
  EXPECT_EQ(next_result(), "1 timeout: 83 0B");
  EXPECT_THAT(troubles, Contains("missing_echo 1"));
}

TEST_F(LinkWire, NoiseRoundAReplyIsCountedAndDelaysNothing) {
  open();
  submit(1, read_a);
  feed("00" + rtu(reply_a) + "00 00 00");
  feed("FF", 1ms);
  submit(1, read_b);
  feed(rtu(reply_b));
  EXPECT_THAT(results, ElementsAre("1 replied: 03 02 AA AA", "1 replied: 03 02 BB BB"));
  EXPECT_THAT(troubles, ElementsAre("noise", "noise", "noise"));
}

TEST_F(LinkWire, NoiseThatLooksLikeALongFrameHidesTheReplyOnlyUntilSilence) {
  open();
  submit(1, read_a);
  feed("07 03 F0" + rtu(reply_a), 95ms);
  EXPECT_EQ(next_result(), "1 replied: 03 02 AA AA");
}

TEST_F(LinkWire, DamagedAndMisshapenRepliesAreCountedAndNeverDelivered) {
  const std::vector<std::array<std::string, 3>> cases{
      {read_a, "01 03 02 AA AA 00 00", "bad_checksum 1"},
      {read_a, "01 03 02 AA", "short_frame 1"},
      {read_a, rtu("01 03 04 AA AA BB BB"), "wrong_shape 1"},
      {read_a, rtu("01 04 02 AA AA"), "wrong_shape 1"},
      {"01 06 00 01 00 03", rtu("01 06 00 01 00 04"), "wrong_shape 1"},
      {"01 41", "01 41 05 06 07 08", "bad_checksum 1"}};
  for (const auto& [request, reply, counted] : cases) {
    open();
    submit(1, request);
    feed(reply);
    EXPECT_THAT(next_result(), testing::StartsWith("1 bad_reply")) << reply;
    EXPECT_THAT(std::exchange(troubles, {}), Contains(counted));
  }
}

TEST_F(LinkWire, TheGapCountsFromTheLastByteInEitherDirection) {
  settings.wire.line = {10'000, {8, serial::Parity::even, 1}};
  open();
  for (const char* unit : {"01", "02", "03", "04"}) {
    submit(1, fmt::format("{} 03 00 00 00 01", unit));
  }
  next_sent();
  feed(rtu("01 03 02 00 01"), 30ms);
  const TimePoint replied = now;
  next_sent();
  EXPECT_EQ(now - replied, 3850us);

  const TimePoint second = now;
  feed(rtu("02 03 02 00 01"), 0ms);
  next_sent();
  EXPECT_EQ(now - second, 8 * 1100us + 3850us);

  feed(rtu("03 03 02 00 01"), 30ms);
  feed("FF", 3ms);
  const TimePoint disturbed = now;
  next_sent();
  EXPECT_EQ(now - disturbed, 3850us);
}

TEST_F(LinkWire, RareFunctionsPassUnchangedInBursts) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"07", "07 6D"},
      {"08 00 00 A5 37 01", "08 00 00 A5 37 01"},
      {"0B", "0B FF FF 01 08"},
      {"0C", "0C 08 00 00 01 08 01 21 20 00"},
      {"11", "11 C8" + filler(200)},
      {"14 07 06 00 04 00 01 00 63", "14 C8 C7 06" + filler(198)},
      {"15 09 06 00 04 00 07 00 01 06 AF", "15 09 06 00 04 00 07 00 01 06 AF"},
      {"16 00 04 00 F2 00 25", "16 00 04 00 F2 00 25"},
      {"17 00 00 00 64 00 00 00 01 02 00 FF", "17 C8" + filler(200)},
      {"18 04 DE", "18 00 06 00 02 01 B8 12 84"},
      {"2B 0E 01 00", "2B 0E 01 01 00 00 02 00 64" + filler(100) + " 01 5A" + filler(90)}};
  open();
  for (const auto& [request, reply] : cases) {
    submit(1, "01" + request);
    next_sent();
    feed_in_pieces(rtu("01" + reply), 32, 20ms);
    EXPECT_THAT(std::exchange(results, {}), ElementsAre("1 replied: " + reply));
  }
  EXPECT_THAT(troubles, IsEmpty());
}

TEST_F(LinkWire, AVendorReplyEndsAtSilenceWithARightCrc) {
  // The first burst ends with a right CRC by chance.
  const std::string frame = rtu(rtu("01 41" + filler(28)) + filler(170));
  const std::string pdu = frame.substr(3, frame.size() - 9);
  for (const Duration apart : {20ms, 1ms}) {
    open();
    submit(1, "01 41 00");
    feed_in_pieces(frame, 32, apart);
    EXPECT_EQ(next_result(), "1 replied: " + pdu);
  }
  open();
  submit(1, "01 41 00");
  feed_in_pieces("00" + rtu("01 41" + filler(200)) + "00 00 00", 32, 60ms);
  EXPECT_EQ(next_result(), "1 replied: 41" + filler(200));
}

TEST_F(LinkWire, ABroadcastIsSentOnceAndFollowedByAPause) {
  settings.retries = 2;
  settings.retry_writes = true;
  open();
  submit(1, "00 10 00 01 00 01 02 12 34");
  submit(1, read_a);
  EXPECT_EQ(next_sent(), rtu("00 10 00 01 00 01 02 12 34"));
  EXPECT_EQ(next_result(), "1 broadcast: 10 00 01 00 01");
  const TimePoint transmitted = now;
  EXPECT_EQ(next_sent(), rtu(read_a));
  EXPECT_EQ(now - transmitted, 100ms);
  submit(2, "00 03 00 00 00 01");
  EXPECT_THAT(results, ElementsAre("2 invalid_request: 83 01"));
}

TEST_F(LinkWire, AsciiFramesAreCheckedByTheirLrc) {
  settings.wire.framing = Framing::ascii;
  open();
  submit(1, "11 03 00 6B 00 03");
  EXPECT_EQ(next_sent(), ascii(":1103006B00037E\r\n"));
  feed(ascii(":110306AE4156524340CD\r\n:1103"));
  feed_in_pieces(ascii(":110306ae4156524340CC\r\n"), 1, 10ms);
  EXPECT_THAT(results, ElementsAre("1 replied: 03 06 AE 41 56 52 43 40"));
  EXPECT_THAT(troubles, ElementsAre("bad_checksum 17", "short_frame 17"));
}

TEST_F(LinkWire, OverTcpUnitZeroIsAnOrdinaryUnit) {
  settings.wire.framing = Framing::rtu_over_tcp;
  open();
  submit(1, "00 03 00 00 00 01");
  EXPECT_EQ(next_sent(), rtu("00 03 00 00 00 01"));
  feed_in_pieces(rtu("00 03 02 12 34"), 1, 1ms);
  EXPECT_THAT(results, ElementsAre("1 replied: 03 02 12 34"));
}

TEST_F(LinkWire, DelayedAndRepeatedTcpRepliesReachNobody) {
  settings.wire.framing = Framing::tcp;
  open();
  submit(1, read_a);
  submit(2, read_b);
  submit(1, read_a);
  EXPECT_EQ(next_sent(), "00 01 00 00 00 06 01 03 00 0A 00 01");
  EXPECT_EQ(next_sent(), "00 02 00 00 00 06 01 03 00 0B 00 01");
  feed_in_pieces("0001 0000 0005 01 03 02 AAAA  0002 0000 0005 01 03 02 BBBB", 3, 1ms);
  feed("0002 0000 0005 01 03 02 BBBB");
  feed("0003 0000 0005 01 03 02 AAAB");
  EXPECT_THAT(results,
              ElementsAre("1 timeout: 83 0B", "2 replied: 03 02 BB BB", "1 replied: 03 02 AA AB"));
  EXPECT_THAT(troubles, ElementsAre("timeout 1", "stray_frame 1", "stray_frame 1"));
}

TEST_F(LinkWire, ATcpStreamThatLosesItsFramingIsReplaced) {
  settings.wire.framing = Framing::tcp;
  for (const char* stream : {"0001 0000 FFFF 01", "0001 0000 0009 01 03 02 AAAA"}) {
    open();
    submit(1, read_a);
    submit(2, read_b);
    next_sent();
    feed(stream);
    EXPECT_THAT(next_result(), testing::EndsWith("83 0B"));
    EXPECT_THAT(std::exchange(events, {}), ElementsAre("reconnect lost_framing"));
    EXPECT_THAT(unread, IsEmpty());
    link->link_up(now);
    next_sent();
    feed("0002 0000 0005 01 03 02 BBBB");
    EXPECT_EQ(next_result(), "2 replied: 03 02 BB BB");
  }
}

TEST_F(LinkWire, ATcpStreamThatStaysSilentIsReplaced) {
  settings.wire.framing = Framing::tcp;
  open();
  for (const char* unit : {"01", "02", "03"}) {
    EXPECT_THAT(events, IsEmpty());
    submit(1, fmt::format("{} 07", unit));
    next_result();
  }
  EXPECT_THAT(events, ElementsAre("reconnect timeout"));
}

TEST_F(LinkWire, EveryRequestGetsOneResultWhateverArrives) {
  std::minstd_rand random(1);
  const Buffer alphabet = hex("00 00 01 01 02 03 08 0E 18 2B 41 83 FF 3A 30 31 0D 0A");
  const std::array requests{read_a, "01 41", "01 2B 0E 01 00", "01 08", "00 06 00 00 00 00", "01"};
  for (const Framing framing : {Framing::rtu, Framing::ascii, Framing::tcp}) {
    settings.wire.framing = framing;
    settings.retries = 1;
    open();
    for (int count = 0; count < 1000; ++count) {
      submit(count % 5, requests.at(random() % requests.size()));
      Buffer junk(random() % 40);
      std::generate(junk.begin(), junk.end(), [&] { return alphabet[random() % alphabet.size()]; });
      feed(to_hex(junk), 1ms * (random() % 150));
      if (!std::exchange(events, {}).empty()) {
        link->link_up(now);
      }
    }
    pass(20s);
    EXPECT_EQ(std::exchange(results, {}).size(), 1000U);
    EXPECT_EQ(link->deadline(), never);
  }
}

}  // namespace
}  // namespace fieldmux::test::link_wire_test
