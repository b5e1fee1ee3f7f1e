#include "protocols/can/server_dialect.hpp"

#include <gmock/gmock.h>

#include "tests/support/hex.hpp"
#include "tests/unit/can/conversation.hpp"

namespace fieldmux::can::server_dialect_test {
namespace {

using test::Events;
using testing::ElementsAre;
using testing::IsEmpty;

constexpr TimePoint start_time = TimePoint() + 1h;

/// A session, and all that it does: frames as `test::show` writes them, replies as they are, and
/// anything else after a '*'.
class Server final : public ServerDialect::Host {
 public:
  explicit Server(const ServerDialectSettings& settings, std::string_view opening = "")
      : session(make_server_dialect(settings, *this)) {
    session->start();
    greeting = says(opening);
  }

  Events says(std::string_view text) {
    session->receive(bytes_of(text), start_time);
    return std::exchange(events_, {});
  }

  std::string hears(std::string_view frame, Timestamp time = {}) const {
    Buffer out{'#'};
    const bool encoded = session->encode(test::frame(frame), time, out);
    EXPECT_EQ(encoded, out.size() > 1);
    return std::string(text_of(out).substr(1));
  }

  std::unique_ptr<ServerDialect> session;
  Events greeting;
  std::uint32_t bitrate = 125'000;
  bool takes_frames = true;

 private:
  bool send_to_bus(const Frame& frame) override {
    events_.push_back(test::show(frame));
    return takes_frames;
  }
  void reply(Bytes text) override { events_.emplace_back(text_of(text)); }
  void bad_input(BadInput kind) override { events_.push_back("*" + std::string(name_of(kind))); }
  void close() override { events_.emplace_back("*close"); }
  std::uint32_t bus_bitrate() const override { return bitrate; }

  Events events_;
};

Events converse(const ServerDialectSettings& settings, std::string_view opening,
                std::string_view stream) {
  return test::however_cut(stream, [&](const test::Pieces& pieces) {
    Server server(settings, opening);
    Events all;
    for (const std::string_view piece : pieces) {
      const Events events = server.says(piece);
      all.insert(all.end(), events.begin(), events.end());
    }
    return all;
  });
}

ServerDialectSettings settings_for(Dialect dialect, const I7540dOptions& options = {}) {
  return {.dialect = dialect, .bus_name = "can0", .i7540d = options};
}

ServerDialectSettings box(const I7540dOptions& options = {}) {
  return settings_for(Dialect::i7540d, options);
}

Events to_box(std::string_view stream) {
  return converse(box({.filter = {}, .error_replies = true}), "", stream);
}

TEST(I7540dServer, SendsTheFourExamplesOfTheManualWithoutAReply) {
  EXPECT_THAT(
      to_box("t03F6112233445566\rT2E88\re1234567851122334455\rE010156786\r"),
      ElementsAre("03F: 11 22 33 44 55 66", "2E8: R8", "12345678: 11 22 33 44 55", "01015678: R6"));
}

TEST(I7540dServer, WritesTheFourExamplesOfTheManual) {
  const Server server(box());
  EXPECT_THAT(server.greeting, IsEmpty());
  EXPECT_LE(server.session->frames_from(), start_time);
  EXPECT_EQ(server.hears("03F: 11 22 33 44 55 66"), "t03F6112233445566\r");
  EXPECT_EQ(server.hears("2E8: R8"), "T2E88\r");
  EXPECT_EQ(server.hears("12345678: 11 22 33 44 55"), "e1234567851122334455\r");
  EXPECT_EQ(server.hears("01015678: R6"), "E010156786\r");
}

TEST(I7540dServer, KeepsTheKindOfAFrameWithASmallIdentifier) {
  EXPECT_THAT(to_box("t0050\re000000050\rT0050\rE000000050\r"),
              ElementsAre("005:", "00000005:", "005: R0", "00000005: R0"));
  const Server server(box());
  EXPECT_EQ(server.hears("005:"), "t0050\r");
  EXPECT_EQ(server.hears("00000005:"), "e000000050\r");
  EXPECT_EQ(server.hears("005: R0"), "T0050\r");
  EXPECT_EQ(server.hears("00000005: R0"), "E000000050\r");
}

TEST(I7540dServer, GivesUpOnlyOnAWholeFrameAndOnlyIfItCanSaySo) {
  const ServerDialectSettings replying = box({.filter = {}, .error_replies = true});
  EXPECT_EQ(Server(replying, "t0013112233").session->line_deadline(), start_time + 500ms);
  EXPECT_EQ(Server(replying, "t0013112233\r").session->line_deadline(), never);
  EXPECT_EQ(Server(replying, "t00131122").session->line_deadline(), never);
  EXPECT_EQ(Server(box(), "t0013112233").session->line_deadline(), never);
}

TEST(I7540dServer, TakesLowerCaseHexCrLfAndEmptyLines) {
  EXPECT_THAT(to_box("t7ff1ab\r\n\re1fffffff1cd\r\n"), ElementsAre("7FF: AB", "1FFFFFFF: CD"));
}

TEST(I7540dServer, AnswersEachMistakeWithTheCodeOfTheManual) {
  EXPECT_THAT(to_box("x0010\r"), ElementsAre("*unknown_command", "?1\r"));
  EXPECT_THAT(to_box("t001\r"), ElementsAre("*malformed", "?2\r"));
  EXPECT_THAT(to_box("t0013112233t0013112233\r"), ElementsAre("*malformed", "?2\r"));
  EXPECT_THAT(to_box("t0011+1\r"), ElementsAre("*malformed", "?2\r"));
  EXPECT_THAT(to_box("t8000\r"), ElementsAre("*bad_identifier", "?3\r"));
  EXPECT_THAT(to_box("e200000000\r"), ElementsAre("*bad_identifier", "?3\r"));
  EXPECT_THAT(to_box("t001512345\r"), ElementsAre("*bad_data_length", "?4\r"));
  EXPECT_THAT(to_box("t0019112233445566778899\r"), ElementsAre("*bad_data_length", "?4\r"));
  EXPECT_THAT(to_box("t00111122334455\r"), ElementsAre("*bad_data_length", "?4\r"));
  EXPECT_THAT(to_box("T001111\r"), ElementsAre("*bad_data_length", "?4\r"));
  EXPECT_THAT(to_box("t00150102030405\r"), ElementsAre("001: 01 02 03 04 05"));
}

TEST(I7540dServer, OnlyCountsAMistakeWhenErrorRepliesAreOff) {
  EXPECT_THAT(converse(box(), "", "x\r"), ElementsAre("*unknown_command"));
}

TEST(I7540dServer, SkipsAllOfALongLineAndTakesTheNext) {
  EXPECT_THAT(to_box(std::string(65, 'x') + "t0010\rt0020\r"),
              ElementsAre("*too_long", "?2\r", "002:"));
}

TEST(I7540dServer, NeverMakesAFrameOfATruncatedLine) {
  const std::string line = "e1234567851122334455";
  for (std::size_t size = 1; size < line.size(); ++size) {
    EXPECT_THAT(Server(box()).says(line.substr(0, size) + "\r"),
                ElementsAre(testing::StartsWith("*")));
  }
}

TEST(I7540dServer, PassesNoExtendedFrameUnderSpecificationA) {
  Server server(
      box({.specification = Specification::can_2_0a, .filter = {}, .error_replies = true}));
  EXPECT_THAT(server.says("e000000050\rt0050\r"), ElementsAre("*bad_identifier", "?3\r", "005:"));
  EXPECT_EQ(server.hears("00000005:"), "");
}

TEST(I7540dServer, AddsMicrosecondsThatWrapAt32Bits) {
  const Server server(box({.filter = {}, .timestamps = true}));
  EXPECT_EQ(server.hears("123: AA BB CC", 0x1'33B7AA17us), "t1233AABBCC 33B7AA17\r");
  server.session->set_options({.filter = {}, .timestamps = true, .space_before_timestamp = false});
  EXPECT_EQ(server.hears("123: R1", 15us), "T12310000000F\r");
}

TEST(I7540dServer, KeepsHalfALineWhenItsOptionsChange) {
  Server server(box(), "t0011");
  server.session->set_options({.filter = {}, .error_replies = true});
  EXPECT_THAT(server.says("22\rx\r"), ElementsAre("001: 22", "*unknown_command", "?1\r"));
}

TEST(I7540dServer, FiltersExtendedFramesByIdentifierAndRemoteBit) {
  const Server by_identifier(box({.filter = {.code = 0x000000A0, .mask = 0xFFFFFF1F}}));
  EXPECT_NE(by_identifier.hears("12345614:"), "");
  EXPECT_NE(by_identifier.hears("00000017: R1"), "");
  EXPECT_EQ(by_identifier.hears("00000018:"), "");

  const Server remote_only(box({.filter = {.code = 0x0000002F, .mask = 0}}));
  EXPECT_NE(remote_only.hears("00000005: R0"), "");
  EXPECT_EQ(remote_only.hears("00000005:"), "");
}

TEST(I7540dServer, FiltersStandardFramesByTheDataBytesThatTheyHave) {
  Server server(box({.filter = {.code = 0x246FAABB, .mask = 0}}));
  EXPECT_NE(server.hears("123: AA BB 01"), "");
  EXPECT_NE(server.hears("123: AA"), "");
  EXPECT_NE(server.hears("123:"), "");
  EXPECT_EQ(server.hears("123: AA BC"), "");
  EXPECT_EQ(server.hears("123: AB"), "");
  EXPECT_EQ(server.hears("123: R2"), "");
  EXPECT_EQ(server.hears("122: AA BB"), "");
  EXPECT_THAT(server.says("t1220\r"), ElementsAre("122:"));
}

constexpr std::string_view handshake = "< open can0 >< rawmode >";

Events to_socketcand(std::string_view stream) {
  return converse(settings_for(Dialect::socketcand), handshake, stream);
}

TEST(SocketcandServer, ShakesHandsWithExactRepliesThenHoldsFramesBriefly) {
  Server server(settings_for(Dialect::socketcand));
  EXPECT_THAT(server.greeting, ElementsAre("< hi >"));
  EXPECT_THAT(server.says("< open can0 >"), ElementsAre("< ok >"));
  EXPECT_EQ(server.session->frames_from(), never);
  EXPECT_EQ(server.hears("123:"), "");
  EXPECT_THAT(server.says("< rawmode >"), ElementsAre("< ok >"));
  EXPECT_EQ(server.session->frames_from(), start_time + 100ms);
  EXPECT_THAT(server.says("< echo >"), ElementsAre(" < echo >"));
}

TEST(SocketcandServer, ClosesOnAnotherBusAndReadsNoFurther) {
  EXPECT_THAT(converse(settings_for(Dialect::socketcand), "", "< open can1 >< send 1 0 >"),
              ElementsAre("*wrong_bus", "< error wrong_bus >", "*close"));
}

TEST(SocketcandServer, OpensAnyBusWhenItHasNoName) {
  Server server({.dialect = Dialect::socketcand, .bus_name = "", .i7540d = {}});
  EXPECT_THAT(server.says("< open vcan7 >"), ElementsAre("< ok >"));
}

TEST(SocketcandServer, RefusesFramesAndRawModeBeforeABusIsOpen) {
  EXPECT_THAT(converse(settings_for(Dialect::socketcand), "", "< send 1 0 >< rawmode >"),
              ElementsAre("*out_of_turn", "< error out_of_turn >", "*out_of_turn",
                          "< error out_of_turn >"));
}

TEST(SocketcandServer, TakesTheUnpaddedFramesOfPythonCan) {
  EXPECT_THAT(to_socketcand("< send 5 2 1 ab >< send 5 0  >< send 1ABCDE 1 0 >"),
              ElementsAre("005: 01 AB", "005:", "001ABCDE: 00"));
}

TEST(SocketcandServer, KeepsTheKindOfAFrameWithASmallIdentifier) {
  EXPECT_THAT(to_socketcand("< send 005 0 >\r\n< send 00000005 0 >"),
              ElementsAre("005:", "00000005:"));
  const Server server(settings_for(Dialect::socketcand), handshake);
  EXPECT_EQ(server.hears("005:", 1s), " < frame 005 1.000000  >");
  EXPECT_EQ(server.hears("00000005:", 7us), " < frame 00000005 0.000007  >");
  EXPECT_EQ(server.hears("005: R0"), "");
}

TEST(SocketcandServer, WritesASpaceAheadOfAFrameAndItsDataInOneRun) {
  const Server server(settings_for(Dialect::socketcand), handshake);
  EXPECT_EQ(server.hears("123: 1A 22 03 44", 23'424'242us), " < frame 123 23.424242 1A220344 >");
  EXPECT_EQ(server.hears("1FFFFFFF: 01 02 03 04 05 06 07 08", Timestamp::max()),
            " < frame 1FFFFFFF 9223372036854.775807 0102030405060708 >");
}

TEST(SocketcandServer, NamesEachBadElementAndTakesTheNext) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"< send 123 2  >", "bad_data_length"},
      {"< send 123 1 1 2 >", "bad_data_length"},
      {"< send 123 9 1 2 3 4 5 6 7 8 9 >", "bad_data_length"},
      {"< send 123 1 100 >", "malformed"},
      {"< send 20000000 0 >", "bad_identifier"},
      {"< send 123 1 1", "malformed"},
      {"send 123 0 >", "malformed"},
      {"< bcmmode >", "unknown_command"},
      {"< open can0 >", "out_of_turn"},
      {"< send 123 0" + std::string(130, ' ') + ">", "too_long"}};
  for (const auto& [element, kind] : cases) {
    EXPECT_THAT(to_socketcand(element + "< send 7 0 >"),
                ElementsAre("*" + kind, " < error " + kind + " >", "007:"))
        << element;
  }
}

Events to_slcan(std::string_view stream) {
  return converse(settings_for(Dialect::slcan), "", stream);
}

TEST(SlcanServer, AcknowledgesTheOpeningOfPythonCan) {
  EXPECT_THAT(to_slcan("C\rS4\rO\rO\rV\rN\r\r"),
              ElementsAre("\r", "\r", "\r", "\r", "V0101\r", "NFMUX\r", "\r"));
}

TEST(SlcanServer, KeepsTheKindOfAFrameWithASmallIdentifier) {
  EXPECT_THAT(to_slcan("O\rt0050\rT000000051ab\rr0052\rR000000050\r"),
              ElementsAre("\r", "005:", "z\r", "00000005: AB", "Z\r", "005: R2", "z\r",
                          "00000005: R0", "Z\r"));
  const Server server(settings_for(Dialect::slcan), "O\r");
  EXPECT_EQ(server.hears("005:"), "t0050\r");
  EXPECT_EQ(server.hears("00000005: AB"), "T000000051AB\r");
  EXPECT_EQ(server.hears("005: R2"), "r0052\r");
  EXPECT_EQ(server.hears("00000005: R0"), "R000000050\r");
}

TEST(SlcanServer, PassesNoFrameWhileClosed) {
  Server server(settings_for(Dialect::slcan), "O\rC\r");
  EXPECT_EQ(server.session->frames_from(), never);
  EXPECT_EQ(server.hears("123:"), "");
  EXPECT_THAT(server.says("t1230\r"), ElementsAre("*out_of_turn", "\a"));
}

TEST(SlcanServer, DeliversButDoesNotSendWhileListening) {
  Server server(settings_for(Dialect::slcan), "L\r");
  EXPECT_LE(server.session->frames_from(), start_time);
  EXPECT_EQ(server.hears("123:"), "t1230\r");
  EXPECT_THAT(server.says("t1230\r"), ElementsAre("*out_of_turn", "\a"));
}

TEST(SlcanServer, AcceptsOnlyTheBitrateOfTheBusUnlessThatIsUnknown) {
  EXPECT_THAT(
      to_slcan("s031C\rS6\rs001C\rS9\r"),
      ElementsAre("\r", "*wrong_bitrate", "\a", "*wrong_bitrate", "\a", "*malformed", "\a"));
  Server server(settings_for(Dialect::slcan));
  server.bitrate = 0;
  EXPECT_THAT(server.says("S6\r"), ElementsAre("\r"));
}

TEST(SlcanServer, RingsTheBellForAFrameThatTheBusDidNotTake) {
  Server server(settings_for(Dialect::slcan), "O\r");
  server.takes_frames = false;
  EXPECT_THAT(server.says("t1230\r"), ElementsAre("123:", "\a"));
}

TEST(SlcanServer, AddsMillisecondsThatWrapEachMinute) {
  Server server(settings_for(Dialect::slcan), "Z1\rO\r");
  EXPECT_EQ(server.hears("123: 01", 119'999ms), "t123101EA5F\r");
  server.says("Z0\r");
  EXPECT_EQ(server.hears("123: 01", 1s), "t123101\r");
}

TEST(SlcanServer, RingsTheBellForEachBadLineAndTakesTheNext) {
  EXPECT_THAT(to_slcan("O\re000000050\rt123211\r" + std::string(70, 't') + "\rt0070\r"),
              ElementsAre("\r", "*unknown_command", "\a", "*bad_data_length", "\a", "*too_long",
                          "\a", "007:", "z\r"));
}

}  // namespace
}  // namespace fieldmux::can::server_dialect_test
