#include <gmock/gmock.h>

#include "protocols/can/control_reply.hpp"
#include "protocols/can/control_splitter.hpp"
#include "tests/unit/can/conversation.hpp"

namespace fieldmux::can::control::control_port_test {
namespace {

using serial::LineSettings;
using serial::Parity;
using test::Events;
using testing::ElementsAre;
using testing::IsEmpty;

constexpr TimePoint now = TimePoint() + 1h;

std::string show(const Request& request) {
  static constexpr std::array<std::string_view, std::variant_size_v<Command>> names{
      "version", "model",  "status",     "clear",      "reset",   "restart",    "serial",
      "can",     "timing", "credential", "set serial", "set can", "set timing", "set credential"};
  return request ? std::string(names[request->index()])
                 : "*" + std::string(name_of(request.error()));
}

Events feed(Splitter& splitter, std::string_view text, TimePoint time = now) {
  Events events;
  for (const Request& request : splitter.receive(bytes_of(text), time)) {
    events.push_back(show(request));
  }
  return events;
}

std::string flush(Splitter& splitter) {
  const auto request = splitter.flush();
  return request ? show(*request) : "";
}

/// The requests in a stream that is followed by a pause.
Events split(std::string_view stream) {
  return test::however_cut(stream, [](const test::Pieces& pieces) {
    Splitter splitter;
    Events all;
    for (const std::string_view piece : pieces) {
      const Events events = feed(splitter, piece);
      all.insert(all.end(), events.begin(), events.end());
    }
    if (splitter.deadline() != never) {
      all.push_back(flush(splitter));
    }
    return all;
  });
}

template <class Kind>
Kind parse(std::string_view text) {
  const Match match = match_command(text);
  EXPECT_EQ(match.size, text.size());
  return std::get<Kind>(match.command.value());
}

TEST(ControlSplitter, FindsEveryCommandWithAnyTerminatorOrNone) {
  const std::vector<std::pair<std::string, std::string>> commands{
      {"99#P1", "can"},
      {"01", "version"},
      {"99C", "clear"},
      {"10", "model"},
      {"99S", "status"},
      {"99CRA", "reset"},
      {"99RA", "restart"},
      {"99#P01", "serial"},
      {"99#P02", "serial"},
      {"99#P1B", "timing"},
      {"99#PWID", "credential"},
      {"99#PWPW", "credential"},
      {"99$P01050B100", "set serial"},
      {"99$P02050B100", "set serial"},
      {"99$P1140400000000FFFFFFFF00", "set can"},
      {"99$P1B040014", "set timing"},
      {"99$PWID047540", "set credential"},
      {"99$PWPW0499RA", "set credential"}};
  for (const std::string_view terminator : {"", "\r", "\r\n"}) {
    std::string stream;
    Events expected;
    for (const auto& [text, name] : commands) {
      stream.append(text).append(terminator);
      expected.push_back(name);
    }
    EXPECT_EQ(split(stream), expected);
  }
}

TEST(ControlSplitter, GivesAReadThatCannotGrowAtOnce) {
  Splitter splitter;
  EXPECT_THAT(feed(splitter, "99S"), ElementsAre("status"));
  EXPECT_THAT(feed(splitter, "99#P1B"), ElementsAre("timing"));
  EXPECT_EQ(splitter.deadline(), never);
}

TEST(ControlSplitter, WaitsBrieflyAfterAPrefixOfAnotherCommandOrAChange) {
  for (const std::string_view text : {"99#P1", "99C", "99RA", "99$P01050B100"}) {
    Splitter splitter;
    EXPECT_THAT(feed(splitter, text), IsEmpty());
    EXPECT_EQ(splitter.deadline(), now + 50ms);
    EXPECT_THAT(flush(splitter), testing::AnyOf("can", "clear", "restart", "set serial"));
    EXPECT_EQ(splitter.deadline(), never);
  }
}

TEST(ControlSplitter, GivesUpOnHalfACommandAndTakesTheNext) {
  Splitter splitter;
  EXPECT_THAT(feed(splitter, "99$P0105"), IsEmpty());
  EXPECT_THAT(feed(splitter, "0B", now + 1ms), IsEmpty());
  EXPECT_EQ(splitter.deadline(), now + 501ms);
  EXPECT_EQ(flush(splitter), "*malformed");
  EXPECT_THAT(feed(splitter, "99S"), ElementsAre("status"));
}

TEST(ControlSplitter, FindsNoCommandInsideBadInput) {
  EXPECT_THAT(split("99$PPIP19216801001099RA"), ElementsAre("*unknown_command"));
  EXPECT_THAT(split(std::string(200, 'x') + "99RA\r99S"),
              ElementsAre("*unknown_command", "status"));
}

TEST(ControlSplitter, RejectsAChangeThatIsMalformedInAnyWay) {
  for (const std::string text : {"99$P01050B10",
                                 "99$P01050B1000",
                                 "99$P01050B100x",
                                 "99$P01050C100",
                                 "99$P01050B200",
                                 "99$P01050B120",
                                 "99$P01050B103",
                                 "99$P1142400000000FFFFFFFF00",
                                 "99$P1140A00000000FFFFFFFF00",
                                 "99$P114040000000GFFFFFFFF00",
                                 "99$P1140400000000FFFFFFFF20",
                                 "99$P1140400000000FFFFFFFF02",
                                 "99$P1B0400G4",
                                 "99$PWID",
                                 "99$PWID00",
                                 "99$PWID03ab",
                                 "99$PWID02abc",
                                 "99$PWID02a\t",
                                 "99$PWPW1F1234567890123456789012345678901",
                                 "99CR",
                                 "99RAM"}) {
    EXPECT_THAT(split(text), ElementsAre("*malformed")) << text;
    EXPECT_THAT(split(text + "\r99S"), ElementsAre("*malformed", "status")) << text;
  }
}

TEST(ControlCommand, ReadsTheSerialExamplesOfTheManual) {
  EXPECT_EQ(parse<ReadSerial>("99#P01").port, SerialPort::rs232);
  EXPECT_EQ(parse<ReadSerial>("99#P02").port, SerialPort::rs485);
  EXPECT_EQ(parse<SetSerial>("99$P01050B100").port, SerialPort::rs232);
  EXPECT_EQ(parse<SetSerial>("99$P02050B100").port, SerialPort::rs485);
  EXPECT_EQ(parse<SetSerial>("99$P01050B100").line, (LineSettings{115'200, {8, Parity::none, 1}}));
  EXPECT_EQ(parse<SetSerial>("99$P02050a012").line, (LineSettings{57'600, {7, Parity::odd, 2}}));
}

TEST(ControlCommand, ReadsTheCanExampleOfTheManual) {
  const auto command = parse<SetCan>("99$P1140400000000FFFFFFFF00");
  EXPECT_EQ(bitrate_of(command.rate), 125'000U);
  EXPECT_EQ(command.applied_to({}),
            (I7540dOptions{.specification = Specification::can_2_0a, .filter = {0, 0xFFFFFFFF}}));
}

TEST(ControlCommand, SetsEveryCanOptionButTheTimestampSeparator) {
  const auto command = parse<SetCan>("99$P11419000000a0ffffff1f10");
  EXPECT_EQ(command.rate, RateCode::user_defined);
  EXPECT_EQ(command.applied_to({.filter = {}, .timestamps = true, .space_before_timestamp = false}),
            (I7540dOptions{Specification::can_2_0b, {0xA0, 0xFFFFFF1F}, true, false, false}));
  EXPECT_EQ(parse<SetBitTiming>("99$P1B04031c").timing, (BitTiming{0x03, 0x1C}));
}

TEST(ControlCommand, ReadsTheLoginExamplesOfTheManual) {
  EXPECT_EQ(parse<ReadCredential>("99#PWID").which, Credential::web_id);
  EXPECT_EQ(parse<ReadCredential>("99#PWPW").which, Credential::web_password);
  EXPECT_EQ(parse<SetCredential>("99$PWID047540").which, Credential::web_id);
  EXPECT_EQ(parse<SetCredential>("99$PWID047540").text, "7540");
  EXPECT_EQ(parse<SetCredential>("99$PWPW0512345").which, Credential::web_password);
  EXPECT_EQ(parse<SetCredential>("99$PWPW0512345").text, "12345");
}

TEST(ControlCommand, TellsChangesFromReads) {
  for (const std::string_view text : {"01", "10", "99S", "99#P01", "99#P1", "99#P1B", "99#PWID"}) {
    EXPECT_FALSE(changes_something(match_command(text).command.value())) << text;
  }
  for (const std::string_view text : {"99C", "99CRA", "99RA", "99$P01050B100", "99$P1B040014",
                                      "99$P1140400000000FFFFFFFF00", "99$PWID01a"}) {
    EXPECT_TRUE(changes_something(match_command(text).command.value())) << text;
  }
}

TEST(ControlReply, WritesTheExamplesOfTheManual) {
  EXPECT_EQ(status_reply(RateCode::kbit_125, {.state = BusState::active}, {}), "!40C00000\r");
  EXPECT_EQ(serial_reply(SerialPort::rs232, {115'200, {8, Parity::none, 1}}), "0610B100");
  EXPECT_EQ(serial_reply(SerialPort::rs485, {9600, {8, Parity::even, 2}}), "06207111");
  EXPECT_EQ(can_reply(RateCode::kbit_125, {.specification = Specification::can_2_0a, .filter = {}}),
            "140400000000FFFFFFFF00");
  EXPECT_EQ(bit_timing_reply(RateCode::user_defined, Specification::can_2_0a, {0x00, 0x14}),
            "06090014");
  EXPECT_EQ(credential_reply("7540D"), "057540D");
  EXPECT_EQ(credential_reply("icpdas7540D"), "0Bicpdas7540D");
}

TEST(ControlReply, WritesCanOptionsInUpperCase) {
  EXPECT_EQ(can_reply(RateCode::kbit_1000, {.filter = {0xA0, 0xFFFFFF1F}, .timestamps = true}),
            "1418000000A0FFFFFF1F01");
}

TEST(ControlReply, NeverShowsATroubledBusAsHealthy) {
  constexpr RateCode rate = RateCode::kbit_500;
  EXPECT_EQ(status_reply(rate, {BusState::warning, 0, 0x60, 0x0A}, {}), "!64C600A0\r");
  EXPECT_EQ(status_reply(rate, {BusState::passive, 0, 0, 0x80}, {.receive_error = true}),
            "!64C00804\r");
  EXPECT_EQ(status_reply(rate, {BusState::bus_off, 0, 0xFF, 0}, {.transmit_error = true}),
            "!6CCFF008\r");
  EXPECT_EQ(status_reply(rate, {.state = BusState::down}, {}), "!68C00001\r");
  EXPECT_EQ(status_reply(rate, {.state = BusState::active}, {.overflow = true}), "!60E00002\r");
}

TEST(ControlReply, IsAnErrorForWhatTheBoxCannotExpress) {
  EXPECT_EQ(serial_reply(SerialPort::rs232, {230'400, {}}), "ERROR");
  EXPECT_EQ(serial_reply(SerialPort::rs232, {9600, {8, Parity::mark, 1}}), "ERROR");
  EXPECT_EQ(credential_reply(std::string(31, 'a')), "ERROR");
}

TEST(CanBitrate, EachCodeHasItsRateAndTheUsualRegisters) {
  const std::vector<std::pair<std::uint32_t, BitTiming>> rates{
      {10'000, {0x31, 0x1C}},  {20'000, {0x18, 0x1C}},  {50'000, {0x09, 0x1C}},
      {100'000, {0x04, 0x1C}}, {125'000, {0x03, 0x1C}}, {250'000, {0x01, 0x1C}},
      {500'000, {0x00, 0x1C}}, {800'000, {0x00, 0x16}}, {1'000'000, {0x00, 0x14}}};
  for (std::size_t code = 0; code < rates.size(); ++code) {
    const auto& [bitrate, timing] = rates[code];
    EXPECT_EQ(bitrate_of(static_cast<RateCode>(code)), bitrate);
    EXPECT_EQ(rate_code_of(bitrate), static_cast<RateCode>(code));
    EXPECT_EQ(bitrate_of(timing), bitrate);
    EXPECT_EQ(bit_timing_of(bitrate), timing);
  }
}

TEST(CanBitrate, JumpWidthAndTripleSamplingLeaveTheRateAlone) {
  EXPECT_EQ(bitrate_of(BitTiming{0xC3, 0x9C}), 125'000U);
}

TEST(CanBitrate, OtherRatesAreUserDefinedAndSomeHaveNoRegisters) {
  EXPECT_EQ(rate_code_of(83'333), RateCode::user_defined);
  EXPECT_EQ(bitrate_of(RateCode::user_defined), std::nullopt);
  EXPECT_EQ(bit_timing_of(5000), (BitTiming{0x3F, 0x7F}));
  EXPECT_EQ(bit_timing_of(0), std::nullopt);
  EXPECT_EQ(bit_timing_of(123'456), std::nullopt);
  EXPECT_EQ(bitrate_of(BitTiming{0x00, 0x00}), std::nullopt);
}

}  // namespace
}  // namespace fieldmux::can::control::control_port_test
