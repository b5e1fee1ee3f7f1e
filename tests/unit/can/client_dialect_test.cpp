#include "protocols/can/client_dialect.hpp"

#include <gmock/gmock.h>

#include "protocols/can/cannelloni.hpp"
#include "tests/support/hex.hpp"
#include "tests/unit/can/conversation.hpp"

namespace fieldmux::can::client_dialect_test {
namespace {

using test::Events;
using testing::ElementsAre;

/// A session, and all that it does: frames as `test::show` writes them, its own bytes as they are,
/// and anything else after a '*'.
class Client final : public ClientDialect::Host {
 public:
  explicit Client(RemoteDialect dialect, std::uint32_t bitrate = 0)
      : session(make_client_dialect({.dialect = dialect, .bitrate = bitrate}, *this)) {
    session->start();
  }

  std::string sends(std::string_view frame) const {
    Buffer out;
    const bool encoded = session->encode(test::frame(frame), out);
    EXPECT_EQ(encoded, !out.empty());
    return std::string(text_of(out));
  }

  Events events;
  std::unique_ptr<ClientDialect> session;

 private:
  void write(Bytes text) override { events.emplace_back(text_of(text)); }
  void ready() override { events.emplace_back("*ready"); }
  void received(const Frame& frame) override { events.push_back(test::show(frame)); }
  void bad_input(BadInput kind) override { events.push_back("*" + std::string(name_of(kind))); }
  void failed(std::string_view cause) override { events.push_back("*" + std::string(cause)); }
};

/// What a client does with `stream`, after whatever it does with `opening`.
Events converse(RemoteDialect dialect, std::string_view opening, std::string_view stream) {
  return test::however_cut(stream, [&](const test::Pieces& pieces) {
    Client client(dialect, 125'000);
    client.session->receive(bytes_of(opening));
    client.events.clear();
    for (const std::string_view piece : pieces) {
      client.session->receive(bytes_of(piece));
    }
    return client.events;
  });
}

std::string binary(std::string_view digits) { return std::string(text_of(test::hex(digits))); }

TEST(I7540dClient, IsReadyAtOnceAndKeepsTheKindOfEachFrame) {
  const Client client(RemoteDialect::i7540d);
  EXPECT_THAT(client.events, ElementsAre("*ready"));
  EXPECT_EQ(client.sends("005:"), "t0050\r");
  EXPECT_EQ(client.sends("00000005: AB"), "e000000051AB\r");
  EXPECT_EQ(client.sends("2E8: R8"), "T2E88\r");
  EXPECT_EQ(client.sends("01015678: R6"), "E010156786\r");
  EXPECT_THAT(converse(RemoteDialect::i7540d, "", "t0050\re000000051AB\rT2E88\rE010156786\r"),
              ElementsAre("005:", "00000005: AB", "2E8: R8", "01015678: R6"));
}

TEST(I7540dClient, DropsATimestampWithOrWithoutItsSpace) {
  EXPECT_THAT(converse(RemoteDialect::i7540d, "",
                       "t1233AABBCC 33B7AA17\rt4562112233E054EB\rT123833E054EB\r"),
              ElementsAre("123: AA BB CC", "456: 11 22", "123: R8"));
}

TEST(I7540dClient, CountsErrorRepliesAndNeverTakesATimestampForData) {
  EXPECT_THAT(converse(RemoteDialect::i7540d, "", "?3\rt1233AABB33B7AA17\rt1234 33B7AA17\rt0070\r"),
              ElementsAre("*error_reply", "*bad_data_length", "*malformed", "007:"));
}

constexpr std::string_view welcome = "< hi >< ok >< ok >";

TEST(SocketcandClient, AnswersEachStepOfTheHandshakeAndTakesAFrameGluedToIt) {
  EXPECT_THAT(Client(RemoteDialect::socketcand).events, testing::IsEmpty());
  EXPECT_THAT(
      converse(RemoteDialect::socketcand, "", "< hi >< ok >< ok >< frame 123 23.424242 1A220344 >"),
      ElementsAre("< open can0 >", "< rawmode >", "*ready", "123: 1A 22 03 44"));
}

TEST(SocketcandClient, FailsWithTheWordsOfTheServer) {
  EXPECT_THAT(converse(RemoteDialect::socketcand, "< hi >", "< error no\nbus >< ok >"),
              ElementsAre("*opening socketcand bus can0: expected < ok >, got < error no?bus >"));
  EXPECT_THAT(converse(RemoteDialect::socketcand, "", "t1230\r"),
              ElementsAre(testing::HasSubstr("expected < hi >, got something")));
}

TEST(SocketcandClient, KeepsTheKindOfADataFrameAndRefusesARemoteOne) {
  const Client client(RemoteDialect::socketcand);
  EXPECT_EQ(client.sends("005:"), "< send 005 0 >");
  EXPECT_EQ(client.sends("00000005: 01 AB"), "< send 00000005 2 01 AB >");
  EXPECT_EQ(client.sends("005: R0"), "");
  EXPECT_THAT(converse(RemoteDialect::socketcand, welcome,
                       " < frame 005 1.0  >< frame 00000005 1.0 01 AB >"),
              ElementsAre("005:", "00000005: 01 AB"));
}

TEST(SocketcandClient, CountsWhatIsNotAFrameAndTakesTheNext) {
  EXPECT_THAT(converse(RemoteDialect::socketcand, welcome,
                       "< error 040 1.5 >< error unknown command >< frame 123 1122 >"
                       "< frame 123 1.0 112 >< frame 123 1.0 112233445566778899 >"
                       "< frame 123 1.0 11< frame 007 1.0  >"),
              ElementsAre("*error_frame", "*error_reply", "*malformed", "*malformed",
                          "*bad_data_length", "*malformed", "007:"));
}

TEST(SlcanClient, ClosesSetsTheBitrateAndOpens) {
  EXPECT_THAT(Client(RemoteDialect::slcan, 500'000).events, ElementsAre("C\rS6\rO\r", "*ready"));
  EXPECT_THAT(Client(RemoteDialect::slcan, 83'333).events, ElementsAre("C\rs051C\rO\r", "*ready"));
  EXPECT_THAT(Client(RemoteDialect::slcan, 0).events, ElementsAre("C\rO\r", "*ready"));
  EXPECT_THAT(Client(RemoteDialect::slcan, 123'456).events,
              ElementsAre("*slcan cannot set a bitrate of 123456"));
}

TEST(SlcanClient, KeepsTheKindOfEachFrameFromAnAdapterThatAcknowledgesNothing) {
  const Client client(RemoteDialect::slcan);
  EXPECT_EQ(client.sends("005:"), "t0050\r");
  EXPECT_EQ(client.sends("00000005: AB"), "T000000051AB\r");
  EXPECT_EQ(client.sends("005: R2"), "r0052\r");
  EXPECT_EQ(client.sends("00000005: R0"), "R000000050\r");
  EXPECT_THAT(converse(RemoteDialect::slcan, "", "t0050\rT000000051AB\rr0052\rR000000050\r"),
              ElementsAre("005:", "00000005: AB", "005: R2", "00000005: R0"));
}

TEST(SlcanClient, SkipsAcknowledgementsTimestampsAndARefusedClose) {
  EXPECT_THAT(converse(RemoteDialect::slcan, "", "\a\r\rz\rt123101EA5F\rZ\r\at0070\r"),
              ElementsAre("123: 01", "*error_reply", "007:"));
}

TEST(SlcanClient, FailsWhenTheBitrateOrTheOpeningIsRefused) {
  EXPECT_THAT(converse(RemoteDialect::slcan, "", "\r\a\rt0070\r"),
              ElementsAre("C\r", "*the slcan adapter refused the command S4"));
  EXPECT_THAT(converse(RemoteDialect::slcan, "", "\r\r\a"),
              ElementsAre("C\r", "*the slcan adapter refused the command O"));
}

TEST(CannelloniClient, ExchangesBannersAndThenBareFrames) {
  const Client client(RemoteDialect::cannelloni_tcp);
  EXPECT_THAT(client.events, ElementsAre("CANNELLONIv1"));
  EXPECT_EQ(client.sends("123: AA BB"), binary("00000123 02 AABB"));
  EXPECT_THAT(converse(RemoteDialect::cannelloni_tcp, "",
                       "CANNELLONIv1" + binary("00000123 02 AABB  00000001 81 00 FF  C0000005 02")),
              ElementsAre("*ready", "123: AA BB", "*fd_frame", "00000005: R2"));
}

TEST(CannelloniClient, FailsOnAnotherBannerOrAnImpossibleFrame) {
  EXPECT_THAT(converse(RemoteDialect::cannelloni_tcp, "", "CANNELLONIv2"),
              ElementsAre(testing::StartsWith("*expected the banner CANNELLONIv1")));
  EXPECT_THAT(
      converse(RemoteDialect::cannelloni_tcp, "CANNELLONIv1", binary("00000123 09  00000007 00")),
      ElementsAre("*bad_data_length", "*the cannelloni stream is out of step: bad_data_length"));
}

std::string_view fault_of(Bytes datagram) {
  const auto packet = cannelloni::parse_packet(datagram);
  return packet ? "none" : name_of(packet.error());
}

TEST(CannelloniPacket, KeepsTheKindOfEachFrame) {
  const std::vector frames{test::frame("123: AA BB"), test::frame("005:"), test::frame("00000005:"),
                           test::frame("005: R2")};
  const Buffer wire =
      test::hex("02 00 07 0004  00000123 02 AABB  00000005 00  80000005 00  40000005 02");
  Buffer out;
  cannelloni::append_packet(7, frames, out);
  EXPECT_EQ(out, wire);
  const auto packet = cannelloni::parse_packet(wire);
  ASSERT_TRUE(packet);
  EXPECT_EQ(packet->sequence, 7);
  EXPECT_EQ(packet->frames, frames);
}

TEST(CannelloniPacket, SkipsAndCountsFdAndErrorFrames) {
  const auto packet =
      cannelloni::parse_packet(test::hex("02 00 00 0003  00000001 8C 01 0102030405060708090A0B0C"
                                         "20000040 08 0000000000000000  00000007 01 FF"));
  ASSERT_TRUE(packet);
  EXPECT_THAT(packet->frames, ElementsAre(test::frame("007: FF")));
  EXPECT_EQ(packet->fd_frames, 1U);
  EXPECT_EQ(packet->error_frames, 1U);
}

TEST(CannelloniPacket, GivesNothingWhenTruncatedAtAnyByte) {
  const Buffer wire = test::hex("02 00 00 0002  00000123 02 AABB  00000124 01 CC");
  for (std::size_t size = 0; size < wire.size(); ++size) {
    EXPECT_EQ(fault_of(Bytes(wire).first(size)), "malformed") << size;
  }
}

TEST(CannelloniPacket, NamesWhatIsImpossible) {
  EXPECT_EQ(fault_of(test::hex("01 00 00 0000")), "unknown_command");
  EXPECT_EQ(fault_of(test::hex("02 01 00 0000")), "unknown_command");
  EXPECT_EQ(fault_of(test::hex("02 00 00 0000 FF")), "malformed");
  EXPECT_EQ(fault_of(test::hex("02 00 00 0001 00000800 00")), "bad_identifier");
  EXPECT_EQ(fault_of(test::hex("02 00 00 0001 00000001 09 010203040506070809")), "bad_data_length");
}

}  // namespace
}  // namespace fieldmux::can::client_dialect_test
