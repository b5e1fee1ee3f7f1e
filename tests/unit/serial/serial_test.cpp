#include <fmt/format.h>
#include <gmock/gmock.h>

#include <numeric>
#include <utility>

#include "protocols/serial/rfc2217.hpp"
#include "tests/support/hex.hpp"

namespace fieldmux::test::serial_test {
namespace {

using namespace serial;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

TEST(SerialFormat, IsReadInEitherCaseAndPrintedInCapitals) {
  EXPECT_EQ(parse_format("7e2"), (Format{7, Parity::even, 2}));
  for (const char* text : {"8N1", "7O1", "8E2", "8M1", "7S2"}) {
    EXPECT_EQ(to_string(parse_format(text).value()), text);
  }
}

TEST(SerialFormat, RefusesAnythingElseAndQuotesIt) {
  for (const char* text : {"", "8N", "8N11", "6N1", "8X1", "8N3"}) {
    const auto format = parse_format(text);
    ASSERT_FALSE(format) << text;
    EXPECT_THAT(format.error(), HasSubstr(fmt::format("'{}'", text)));
  }
}

TEST(SerialLine, ACharacterHasStartParityAndStopBits) {
  EXPECT_EQ(character_time({1000, {8, Parity::none, 1}}), 10ms);
  EXPECT_EQ(character_time({1000, {7, Parity::mark, 2}}), 11ms);
  EXPECT_EQ(character_time({115200, {}}), 86'806ns);
}

class Rfc2217 : public testing::Test, public Rfc2217Host {
 protected:
  void send_to_client(Bytes stream) override { Writer(sent).bytes(stream); }
  void write_to_port(Bytes data) override {
    Writer(written).bytes(data);
    events.push_back("write " + to_hex(data));
  }
  PortState port_state() override { return state; }
  PortState apply(const PortState& wanted) override {
    events.push_back(fmt::format("apply {} {}", wanted.line.baud, to_string(wanted.line.format)));
    state = stubborn ? state : wanted;
    return state;
  }
  void purge(Purge buffers) override {
    events.push_back(fmt::format("purge {}", static_cast<int>(buffers)));
  }
  ModemState modem_state() override { return modem; }
  void trouble(Rfc2217Trouble kind) override { events.emplace_back(name(kind)); }

  std::string output() { return to_hex(std::exchange(sent, {})); }
  std::string talk(std::string_view stream) {
    session.receive(hex(stream));
    return output();
  }
  std::string command(std::string_view body) { return talk(wrap(body)); }
  static std::string wrap(std::string_view body) { return fmt::format("FF FA 2C {} FF F0", body); }

  PortState state;
  ModemState modem;
  bool stubborn = false;
  Buffer sent;
  Buffer written;
  std::vector<std::string> events;
  Rfc2217Session session{*this};
};

TEST_F(Rfc2217, AnswersEverythingThatPyserialSendsToOpenAPort) {
  modem.cts = true;
  session.start();
  EXPECT_EQ(output(), "FF FB 00 FF FD 00");
  EXPECT_EQ(talk("FF FD 01 FF FB 03 FF FD 03"), "FF FC 01 FF FD 03 FF FB 03");
  EXPECT_EQ(talk("FF FD 2C FF FB 2C"), "FF FB 2C " + wrap("6B 10") + " FF FD 2C");
  EXPECT_EQ(talk("FF FD 00 FF FB 00"), "");
  EXPECT_EQ(command("01 00 01 C2 00"), wrap("65 00 01 C2 00"));
  EXPECT_EQ(command("02 07"), wrap("66 07"));
  EXPECT_EQ(command("03 03"), wrap("67 03"));
  EXPECT_EQ(command("04 01"), wrap("68 01"));
  EXPECT_EQ(command("05 01"), wrap("69 01"));
  EXPECT_EQ(command("05 08"), wrap("69 08"));
  EXPECT_EQ(command("05 0B"), wrap("69 0B"));
  EXPECT_EQ(command("0C 01"), wrap("70 01"));
  EXPECT_EQ(command("0C 02"), wrap("70 02"));
  EXPECT_THAT(events, ElementsAre("apply 115200 8N1", "apply 115200 7N1", "apply 115200 7E1",
                                  "purge 1", "purge 2"));
}

TEST_F(Rfc2217, AnswersOnlyNegotiationThatChangesSomething) {
  EXPECT_EQ(talk("FF FB 03 FF FB 03"), "FF FD 03");
  EXPECT_EQ(talk("FF FC 03 FF FC 03"), "FF FE 03");
  EXPECT_EQ(talk("FF FC 18 FF FE 18"), "");
  session.start();
  output();
  EXPECT_EQ(talk("FF FC 00 FF FE 00"), "");
}

TEST_F(Rfc2217, AllByteValuesSurviveBothWays) {
  Buffer all(256);
  std::iota(all.begin(), all.end(), std::uint8_t{0});
  session.forward(all);
  EXPECT_EQ(output(), to_hex(all) + " FF");
  talk(to_hex(all) + " FF 0D 00");
  EXPECT_EQ(to_hex(written), to_hex(all) + " 0D 00");
}

TEST_F(Rfc2217, DataAndCommandsKeepTheirOrderWhereverTheStreamIsCut) {
  const Buffer stream = hex("41" + wrap("01 00 00 FF FF 00") + "FF FF FF F1" + wrap("0C 03"));
  for (std::size_t cut = 0; cut <= stream.size(); ++cut) {
    state = {};
    events.clear();
    session.receive(Bytes(stream).first(cut));
    session.receive(Bytes(stream).subspan(cut));
    EXPECT_THAT(events, ElementsAre("write 41", "apply 65280 8N1", "write FF", "purge 3"));
    EXPECT_EQ(output(), wrap("65 00 00 FF FF 00") + " " + wrap("70 03"));
  }
}

TEST_F(Rfc2217, ReportsWhatIsInEffectRatherThanWhatWasAskedFor) {
  stubborn = true;
  EXPECT_EQ(command("01 00 01 C2 00"), wrap("65 00 00 25 80"));
  EXPECT_EQ(command("05 09"), wrap("69 08"));
  events.clear();
  EXPECT_EQ(command("01 00 00 00 32"), wrap("65 00 00 25 80"));
  EXPECT_EQ(command("02 05"), wrap("66 08"));
  EXPECT_EQ(command("04 03"), wrap("68 01"));
  EXPECT_THAT(events, ElementsAre("bad_value", "bad_value", "bad_value"));
}

TEST_F(Rfc2217, QueriesChangeNothing) {
  EXPECT_EQ(command("01 00 00 00 00"), wrap("65 00 00 25 80"));
  EXPECT_EQ(command("03 00"), wrap("67 01"));
  EXPECT_EQ(command("05 00"), wrap("69 01"));
  EXPECT_EQ(command("05 04"), wrap("69 06"));
  EXPECT_EQ(command("05 0D"), wrap("69 0E"));
  EXPECT_EQ(command("00"), wrap("64 " + to_hex(bytes_of("fieldmux"))));
  EXPECT_THAT(events, IsEmpty());
}

TEST_F(Rfc2217, SetsControlLinesBreakAndFlowControl) {
  for (const char* value : {"03", "05", "09", "0C"}) {
    EXPECT_EQ(command(fmt::format("05 {}", value)), wrap(fmt::format("69 {}", value)));
  }
  EXPECT_EQ(state, (PortState{{}, FlowControl::hardware, false, false, true}));
  command("08");
  EXPECT_TRUE(session.suspended());
  command("09");
  EXPECT_FALSE(session.suspended());
}

TEST_F(Rfc2217, ReportsModemChangesThatPassTheMask) {
  session.check_modem();
  EXPECT_EQ(output(), "");
  talk("FF FB 2C");
  modem.carrier = true;
  session.check_modem();
  session.check_modem();
  EXPECT_EQ(output(), wrap("6B 88"));
  EXPECT_EQ(command("07"), wrap("6B 80"));
  EXPECT_EQ(command("0B 11"), wrap("6F 11"));
  modem.dsr = true;
  session.check_modem();
  EXPECT_EQ(output(), "");
}

TEST_F(Rfc2217, BadCommandsAreCountedAndNeverReachThePort) {
  EXPECT_EQ(command("63 01"), "");
  EXPECT_EQ(command("0C 09"), "");
  EXPECT_EQ(command(to_hex(Buffer(5000, 1))), "");
  EXPECT_EQ(talk("FF FA 2C 01 FF FB 03 42"), "FF FD 03");
  EXPECT_THAT(events, ElementsAre("unknown_command", "bad_value", "malformed_telnet",
                                  "malformed_telnet", "write 42"));
}

}  // namespace
}  // namespace fieldmux::test::serial_test
