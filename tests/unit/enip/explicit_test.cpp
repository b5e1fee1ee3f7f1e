#include <gtest/gtest.h>

#include "protocols/cip/epath.hpp"
#include "tests/unit/enip/adapter_rig.hpp"

namespace fieldmux::enip::rig::explicit_test {
namespace {

constexpr const char* identity = "2303 0C00 0001 0203 3000 44332211 02 6777";
constexpr const char* get_vendor = "0E 03 20 01 24 01 30 01";

std::string wrapped(const std::string& request, const std::string& route) {
  return "52 02 20 06 24 01 0A 02" + counted(request) + (hex(request).size() % 2 ? " 00" : "") +
         le16(hex(route).size() / 2) + route;
}

std::string connected(std::size_t id, std::size_t count, const std::string& cip) {
  return message(0x70, 1,
                 "00000000 0000 0200 A100 0400" + le32(id) + "B100" + counted(le16(count) + cip));
}

Open class3() {
  return {.path = "01 00 20 02 24 01", .out = 0x43F4, .in = 0x43F4, .transport = "A3"};
}

TEST(Epath, TakesEveryWidthAndSendsTheSmallest) {
  const auto path =
      cip::parse_epath(hex("21 00 0400 26 00 65000000 2E 00 00010000 2A 00 00000100"));
  ASSERT_TRUE(path);
  EXPECT_EQ(to_hex(cip::encode_epath(*path)), tidy("20 04 24 65 2D 00 0001 2A 00 00000100"));
}

TEST(Epath, KeepsPortsKeysAndData) {
  const Buffer bytes =
      hex("01 00 12 03 312E32 00 0F 2000 05 34 04 2303 0C00 0001 82 03 43 05 80 01 AABB");
  EXPECT_EQ(cip::encode_epath(cip::parse_epath(bytes).value()), bytes);
}

TEST(Epath, RefusesShortAndUnknownSegments) {
  for (const char* text : {"20", "25 00 01", "80 02 AABB", "91 02 4142", "27 00", "34 05 0000"}) {
    EXPECT_FALSE(cip::parse_epath(hex(text))) << text;
  }
}

TEST(EnipSession, RegistersOnceWithTheRightVersion) {
  AdapterRig rig;
  AdapterRig::Client& client = rig.accept();
  client.session.receive(hex(message(0x6F, 1, unconnected(get_vendor))), rig.now);
  EXPECT_EQ(client.take(), message(0x6F, 1, "", 0, 0x64));
  client.session.receive(hex(message(0x65, 0, "0200 0000")), rig.now);
  EXPECT_EQ(client.take(), message(0x65, 0, "0100 0000", 0, 0x69));
  client.session.receive(hex(message(0x65, 0, "0100 0000", 7)), rig.now);
  EXPECT_EQ(client.take(), tidy("6500 0400 01000000 00000000 0700000000000000 00000000 0100 0000"));
  client.session.receive(hex(message(0x65, 0, "0100 0000")), rig.now);
  EXPECT_EQ(client.take(), message(0x65, 0, "0100 0000", 0, 1));
}

TEST(EnipSession, ServesARequestThatArrivesByteByByte) {
  Conversation talk;
  std::string reply;
  for (const std::uint8_t byte : hex(message(0x6F, 1, unconnected(get_vendor)))) {
    reply += talk.say(to_hex({&byte, 1}));
  }
  EXPECT_EQ(reply, message(0x6F, 1, unconnected("8E 00 00 00 2303")));
}

TEST(EnipSession, HoldsBackALongPipelineAndAnswersAllOfItBeforeClosing) {
  Conversation talk;
  std::string requests;
  std::string replies;
  for (std::size_t i = 0; i < 40; ++i) {
    requests += message(0x6F, 1, unconnected(get_vendor), i);
    replies += message(0x6F, 1, unconnected("8E 00 00 00 2303"), i);
  }
  talk.client.session.receive(hex(requests + message(0x66, 1, "")), talk.now);
  EXPECT_EQ(talk.requests.size(), max_waiting_requests);
  EXPECT_FALSE(talk.client.session.wants_input());
  talk.settle();
  EXPECT_EQ(talk.client.take(), tidy(replies));
  EXPECT_EQ(talk.client.closed, SessionEnd::unregistered);
}

TEST(EnipSession, KeepsItsOwnRepliesInLineWithTheAdapters) {
  Conversation talk;
  EXPECT_EQ(
      talk.say(message(0x64, 0, "", 1) + message(0x99, 0, "", 2) + message(0x64, 0, "", 3) +
               message(0x65, 0, "0100 0000", 4) + message(0x99, 0, "", 5)),
      tidy(message(0x64, 0, "0000", 1) + message(0x99, 0, "", 2, 1) + message(0x64, 0, "0000", 3) +
           message(0x65, 0, "0100 0000", 4, 1) + message(0x99, 0, "", 5, 1)));
}

TEST(EnipSession, AnswersAPeerThatSendsNoMoreBeforeClosing) {
  Conversation talk;
  talk.client.session.receive(hex(message(0x64, 0, "")), talk.now);
  talk.client.session.hang_up(talk.now);
  EXPECT_FALSE(talk.client.closed);
  EXPECT_EQ(talk.say(""), message(0x64, 0, "0000"));
  EXPECT_EQ(talk.client.closed, SessionEnd::hung_up);
}

TEST(EnipSession, AnswersBadMessagesWithTheirStatus) {
  Conversation talk;
  EXPECT_EQ(talk.say(message(0x00, 1, "0102")), "");
  EXPECT_EQ(talk.say(message(0x99, 1, "")), message(0x99, 1, "", 0, 1));
  EXPECT_EQ(talk.say(message(0x6F, 1, "00000000 0000 FFFF")), message(0x6F, 1, "", 0, 3));
  EXPECT_EQ(talk.say("6300 0000 00000000 00000000 0000000000000000 01000000"), "");
  EXPECT_FALSE(talk.client.closed);
  EXPECT_EQ(talk.say("6F00 FFFF 01000000 00000000 0000000000000000 00000000"),
            message(0x6F, 1, "", 0, 0x65));
  EXPECT_EQ(talk.client.closed, SessionEnd::too_long);
}

TEST(EnipSession, ClosesWhenInactiveEvenIfBytesTrickle) {
  Conversation talk;
  talk.now += 100s;
  talk.say("6F");
  talk.client.session.advance(talk.now + 20s);
  EXPECT_EQ(talk.client.closed, SessionEnd::inactive);
}

TEST(EnipDiscovery, GivesOneDelayedReplyToABroadcastWithTheReceivingAddress) {
  AdapterRig rig;
  const Arrival arrival{{plc, 5000}, adapter_address, true};
  rig.adapter.receive(arrival, hex(message(0x63, 0, "", 600)), rig.now);
  rig.adapter.receive(arrival, hex(message(0x63, 0, "", 600)), rig.now);
  EXPECT_TRUE(rig.sent.empty());
  rig.run(600ms);
  ASSERT_EQ(rig.sent.size(), 1U);
  EXPECT_EQ(rig.sent[0].to, arrival.from);
  const std::string item =
      std::string("0100 0002 AF12 C0000202 0000000000000000") + identity + "03";
  EXPECT_EQ(to_hex(rig.sent[0].bytes), message(0x63, 0, "0100 0C00" + counted(item), 600));
  rig.adapter.receive({arrival.from, adapter_address}, Buffer(rig.sent[0].bytes), rig.now);
  EXPECT_EQ(rig.sent.size(), 1U);
}

TEST(EnipDiscovery, ListsServicesAndInterfacesOverTcp) {
  Conversation talk;
  EXPECT_EQ(talk.say(message(4, 0, "")),
            message(4, 0, "0100 0001 1400 0100 2001 436F6D6D756E69636174696F6E73 0000"));
  EXPECT_EQ(talk.say(message(0x64, 0, "")), message(0x64, 0, "0000"));
}

TEST(EnipObjects, AnswerEveryRequestAtOnce) {
  Conversation talk;
  EXPECT_EQ(talk.ask("01 02 20 01 24 01"), tidy(std::string("81 00 00 00") + identity));
  const std::pair<const char*, const char*> cases[] = {
      {"0E 03 20 99 24 01 30 01", "8E 00 05 00"},
      {"4B 02 20 01 24 01", "CB 00 08 00"},
      {"0E 03 20 01 24 01 30 63", "8E 00 14 00"},
      {"0E 03 20 01 24 01 30 01 0000", "8E 00 00 00 2303"},
      {"0E 03 20 01 24 01 30 01 0100", "8E 00 15 00"},
      {"01 02 20 01 24 00", "81 00 00 00 0100 0100 0700 0700"},
      {"0E 03 20 04 24 00 30 07", "8E 00 00 00 0400"},
      {"05 02 20 01 24 01", "85 00 0F 00"},
      {"10 03 20 F5 24 01 30 0D 0100", "90 00 0F 00"},
      {"0E 09 20 01", "8E 00 26 00"},
      {"0E 02 91 02 41 42", "8E 00 04 00"},
      {"0E 03 20 04 24 65 30 03", "8E 00 00 00 AAAAAAAA"},
      {"10 03 20 04 24 65 30 03 01020304", "90 00 0E 00"},
      {"0E 03 20 F5 24 01 30 04", "8E 00 00 00 0200 20F6 2401"},
      {"0E 03 20 F5 24 01 30 05", "8E000000 020200C0 00FFFFFF 00000000 00000000 00000000 0000"},
      {"0E 03 20 F5 24 01 30 06", "8E 00 00 00 0300 636162 00"},
      {"0E 03 20 F5 24 01 30 09", "8E 00 00 00 0000 2000 2001C0EF"},
      {"0E 03 20 F5 24 01 30 0D", "8E 00 00 00 7800"},
      {"01 02 20 F6 24 01", "81 00 00 00 00000000 0F000000 020000000009"},
  };
  for (const auto& [request, reply] : cases) {
    EXPECT_EQ(talk.ask(request), tidy(reply)) << request;
  }
}

TEST(EnipAdapter, TakesAHeartbeatOfAnySizeForAnEmptyOutput) {
  AdapterSettings settings = small_adapter();
  settings.outputs = {{102, 0}};
  for (const std::size_t size : {0U, 2U, 4U, 6U}) {
    Conversation talk(settings);
    talk.ask(Open{.out = 0x4800 + size}.text());
    EXPECT_EQ(talk.adapter.io_connections(), size == 4 ? 0U : 1U) << size;
  }
}

TEST(EnipMultipleService, KeepsEveryReplyWhenOneFails) {
  Conversation talk;
  EXPECT_EQ(talk.ask("0A 02 20 02 24 01 0200 0600 0E00 0E03200124013001 0A0220022401 0000"),
            tidy("8A 00 1E 00 0200 0600 0C00 8E000000 2303 8A000800"));
}

TEST(EnipMultipleService, DoesNothingIfAnOffsetIsWrong) {
  Conversation talk;
  EXPECT_EQ(talk.ask("0A 02 20 02 24 01 0200 0600 FF00 1003200424663003 0102"), "8A 00 20 00");
  EXPECT_EQ(talk.outputs, "idle");
}

TEST(EnipUnconnectedSend, UnwrapsForItsOwnCpuAndRefusesOtherRoutes) {
  Conversation talk;
  EXPECT_EQ(talk.ask(wrapped(get_vendor, "")), tidy("8E 00 00 00 2303"));
  EXPECT_EQ(talk.ask(wrapped(get_vendor, "01 00")), tidy("8E 00 00 00 2303"));
  EXPECT_EQ(talk.ask(wrapped(get_vendor, "07 09")), tidy("D2 00 01 01 1103 0000"));
  EXPECT_EQ(talk.ask(wrapped(get_vendor, "03 40")), tidy("D2 00 01 01 1203 0000"));
  EXPECT_EQ(talk.ask(wrapped("10 03 20 64 24 01 30 01 05", "03 09")), "90 00 0F 00");
  EXPECT_TRUE(talk.routes.empty());
}

TEST(EnipUnconnectedSend, AnswersARoutedRequestWhenTheHostDoes) {
  Conversation talk;
  EXPECT_EQ(talk.ask(wrapped(get_vendor, "03 09")), "");
  ASSERT_EQ(talk.routes.size(), 1U);
  EXPECT_EQ(talk.routes[0].mac, 9);
  talk.adapter.routed(talk.routes[0].id, cip::Response{.data = {5, 0}});
  EXPECT_EQ(talk.say(""), message(0x6F, 1, unconnected("8E 00 00 00 0500")));
}

TEST(EnipUnconnectedSend, TimesOutOnceAndIgnoresALateAnswer) {
  Conversation talk;
  talk.ask(wrapped(get_vendor, "03 09"));
  talk.run(2048ms);
  talk.adapter.routed(talk.routes.at(0).id, cip::Response{});
  EXPECT_EQ(talk.say(""), message(0x6F, 1, unconnected("D2 00 01 01 0402 0000")));
}

TEST(EnipClass3, RepeatsTheReplyToARepeatedCountWithoutActingAgain) {
  Conversation talk;
  talk.ask(class3().text());
  const std::string reply = connected(0xBEEF, 5, "90 00 00 00");
  EXPECT_EQ(talk.say(connected(1, 5, "10 03 20 04 24 66 30 03 0102")), reply);
  EXPECT_EQ(talk.say(connected(1, 5, "10 03 20 04 24 66 30 03 0304")), reply);
  EXPECT_EQ(talk.outputs, "01 02");
  EXPECT_EQ(talk.say(connected(1, 6, "0E 03 20 04 24 67 30 03")),
            connected(0xBEEF, 6, "8E 00 11 00"));
}

TEST(EnipClass3, EndsWithItsWatchdogOrItsSession) {
  Conversation talk;
  talk.ask(class3().text());
  talk.say(connected(1, 1, get_vendor));
  talk.run(39ms);
  EXPECT_EQ(talk.adapter.message_connections(), 1U);
  talk.run(1ms);
  EXPECT_EQ(talk.say(connected(1, 2, get_vendor)), "");
  EXPECT_EQ(talk.log, "class 3 timeout");
  talk.ask(class3().text());
  EXPECT_EQ(talk.adapter.message_connections(), 1U);
  talk.adapter.session_closed(SessionHandle{1});
  EXPECT_EQ(talk.adapter.message_connections(), 0U);
}

TEST(EnipLimits, OneClass3ConnectionTooManyIsRefused) {
  Conversation talk;
  Open open = class3();
  for (; open.serial <= 1024; ++open.serial) {
    ASSERT_TRUE(talk.ask(open.text()).starts_with("D4 00 00 00"));
  }
  EXPECT_TRUE(talk.ask(open.text()).starts_with("D4 00 01 01 13 01"));
}

TEST(EnipLimits, OneRoutedRequestTooManyIsRefused) {
  Conversation talk;
  for (std::size_t session = 2; session < 2 + 64; ++session) {
    talk.accept().session.receive(
        hex(message(0x65, 0, "0100 0000") + " " +
            message(0x6F, session, unconnected(wrapped(get_vendor, "03 09")))),
        talk.now);
  }
  EXPECT_EQ(talk.ask(wrapped(get_vendor, "03 09")), "8E 00 02 00");
  EXPECT_EQ(talk.routes.size(), 64U);
}

TEST(EnipLimits, APacketOfTooManyServicesIsRefused) {
  Conversation talk;
  const auto packet = [](std::size_t count) {
    std::string offsets;
    std::string services;
    for (std::size_t index = 0; index < count; ++index) {
      offsets += le16(2 + 2 * count + 8 * index);
      services += std::string(" ") + get_vendor;
    }
    return "0A 02 20 02 24 01" + le16(count) + offsets + services;
  };
  EXPECT_TRUE(talk.ask(packet(64)).starts_with("8A 00 00 00"));
  EXPECT_EQ(talk.ask(packet(65)), "8A 00 02 00");
}

TEST(EnipLimits, AFloodOfBroadcastsGetsOnlySoManyReplies) {
  AdapterRig rig;
  for (std::uint16_t port = 5000; port < 5040; ++port) {
    rig.adapter.receive({{plc, port}, adapter_address, true}, hex(message(0x63, 0, "", 600)),
                        rig.now);
  }
  rig.run(600ms);
  EXPECT_EQ(rig.sent.size(), 32U);
  EXPECT_EQ(rig.bad, std::vector(8, BadInput::overflow));
}

TEST(EnipAdapter, AnswersEveryTruncationAndCorruptionOfARequest) {
  Conversation talk;
  for (const std::string& text : {Open{}.text(), Open{}.close(), wrapped(get_vendor, "01 00")}) {
    const Buffer whole = hex(text);
    for (std::size_t i = 1; i < whole.size(); ++i) {
      Buffer corrupt = whole;
      corrupt[i] ^= 0xFF;
      EXPECT_NE(talk.ask(to_hex(corrupt)), "");
      EXPECT_NE(talk.ask(to_hex(Bytes(whole).first(i))), "");
    }
  }
}

}  // namespace
}  // namespace fieldmux::enip::rig::explicit_test
