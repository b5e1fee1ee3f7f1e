#include <gtest/gtest.h>

#include "tests/unit/enip/adapter_rig.hpp"

namespace fieldmux::enip::rig::adapter_io_test {
namespace {

constexpr const char* get_status = "0E 03 20 01 24 01 30 05";
constexpr const char* group_item = "0180 1000 0002 08AE EFC00120 0000000000000000";
constexpr std::size_t multicast_inputs = 0x2806;

/// The extended status, or 0 for success.
int status_of(const std::string& reply) {
  const Buffer bytes = hex(reply);
  return bytes.at(2) == 0 ? 0 : bytes.at(4) | bytes.at(5) << 8;
}

Open input_only(std::size_t serial, std::size_t in = 0x4806) {
  return {serial, "20 04 24 64 2C C6 2C 65", 0x4802, in};
}
Open listen_only(std::size_t serial) {
  return {serial, "20 04 24 64 2C C7 2C 65", 0x4802, multicast_inputs};
}

TEST(EnipOwner, OpensExchangesDataAndCloses) {
  Conversation talk;
  EXPECT_EQ(talk.ask(Open{}.text()),
            tidy("D4 00 00 00 01000000 EFBE0000 0100 0100 78563412 10270000 10270000 00 00"));
  talk.run(0ms);
  ASSERT_EQ(talk.sent.size(), 1U);
  EXPECT_EQ(talk.sent[0].to, (SocketAddress{plc, 2222}));
  EXPECT_EQ(talk.sent[0].bytes, hex("0200 0280 0800 EFBE0000 01000000 B100 0600 0100 AAAAAAAA"));
  EXPECT_EQ(talk.ask(get_status), tidy("8E000000 7100"));
  talk.deliver(hex("0200 0280 0800 01000000 09000000 B100 0800 0100 01000000 1234"));
  EXPECT_EQ(talk.outputs, "12 34");
  EXPECT_EQ(talk.ask(get_status), tidy("8E000000 6100"));
  EXPECT_EQ(talk.ask("10 03 20 04 24 66 30 03 0102"), "90 00 0C 00");
  EXPECT_EQ(talk.ask(Open{}.close()), tidy("CE 00 00 00 0100 0100 78563412 00 00"));
  EXPECT_EQ(talk.outputs, "idle");
  EXPECT_EQ(status_of(talk.ask(Open{}.close())), 0x107);
}

TEST(EnipOwner, NeverAppliesOldRepeatedForeignOrMisshapenPackets) {
  Conversation talk;
  talk.ask(Open{}.text());
  talk.deliver(io_datagram(1, 10, "0100 01000000 1111"));
  talk.run(30ms);
  talk.deliver(io_datagram(1, 10, "0200 01000000 2222"));
  talk.deliver(io_datagram(1, 9, "0300 01000000 3333"));
  talk.deliver(io_datagram(1, 11, "0400 01000000 44"));
  talk.deliver(io_datagram(1, 12, "0500 01000000 5555"), Ipv4{0xC0000263});
  EXPECT_EQ(talk.outputs, "11 11");
  EXPECT_EQ(talk.bad, (std::vector{BadInput::old_packet, BadInput::old_packet, BadInput::wrong_size,
                                   BadInput::no_connection}));
  talk.run(10ms);
  EXPECT_EQ(talk.outputs, "idle");
  EXPECT_EQ(talk.adapter.io_connections(), 0U);
}

TEST(EnipOwner, TakesTheModeButNotTheDataFromARepeatedCount) {
  Conversation talk;
  talk.ask(Open{}.text());
  talk.deliver(io_datagram(1, 1, "0100 01000000 1111"));
  talk.deliver(io_datagram(1, 2, "0100 01000000 2222"));
  EXPECT_EQ(talk.outputs, "11 11");
  talk.deliver(io_datagram(1, 3, "0100 00000000 1111"));
  EXPECT_EQ(talk.outputs, "idle");
  talk.deliver(io_datagram(1, 4, "0100 01000000 1111"));
  EXPECT_EQ(talk.outputs, "11 11");
}

TEST(EnipOwner, WaitsTenSecondsForTheFirstPacket) {
  Conversation talk;
  talk.ask(Open{}.text());
  talk.run(9999ms);
  EXPECT_EQ(talk.adapter.io_connections(), 1U);
  talk.run(1ms);
  EXPECT_EQ(talk.adapter.io_connections(), 0U);
}

TEST(EnipOwner, CanReopenAfterEachOfAHundredTimeouts) {
  Conversation talk;
  for (int i = 0; i < 100; ++i) {
    ASSERT_EQ(status_of(talk.ask(Open{}.text())), 0);
    talk.deliver(io_datagram(talk.last_id, 1, "0100 01000000 1111"));
    talk.run(40ms);
    ASSERT_EQ(talk.outputs, "idle");
  }
}

TEST(EnipOwner, IsAloneAndNeedsTheHostsConsent) {
  Conversation talk;
  talk.claimable = false;
  EXPECT_EQ(status_of(talk.ask(Open{}.text())), 0x106);
  talk.claimable = true;
  EXPECT_EQ(status_of(talk.ask(Open{}.text())), 0);
  EXPECT_EQ(status_of(talk.ask(Open{}.text())), 0x100);
  EXPECT_EQ(status_of(talk.ask(Open{2}.text())), 0x106);
  AdapterRig::Client& stranger = talk.accept(Ipv4{0xC0000263});
  stranger.session.receive(
      hex(message(0x65, 0, "0100 0000") + message(0x6F, 2, unconnected(Open{}.close()))), talk.now);
  talk.settle();
  EXPECT_NE(stranger.take().find("CE 00 0F 00"), std::string::npos);
  EXPECT_EQ(talk.adapter.io_connections(), 1U);
}

TEST(EnipProduction, KeepsShortRpisThoughEveryTimerIsLate) {
  for (const std::size_t milliseconds : {1, 2, 5, 15}) {
    Conversation talk;
    talk.ask(Open{.rpi_us = 1000 * milliseconds}.text());
    talk.run(2999ms, 300us);
    EXPECT_EQ(talk.sent.size(), 3000 / milliseconds);
  }
}

TEST(EnipProduction, SendsAChangeOfStateNoFasterThanTheInhibitTime) {
  Conversation talk;
  talk.ask(Open{.path = "43 05 20 04 2C 66 2C 65", .rpi_us = 100000, .transport = "11"}.text());
  talk.run(1ms);
  IoConnection& machine = talk.ios.begin()->second.machine;
  talk.input_byte = 0xBB;
  machine.data_changed(talk.now);
  talk.run(20ms);
  machine.data_changed(talk.now);
  talk.run(100ms);
  ASSERT_EQ(talk.sent.size(), 3U);
  EXPECT_EQ(talk.sent[1].at, TimePoint{5ms});
  EXPECT_EQ(talk.sent[2].at, TimePoint{105ms});
  EXPECT_EQ(talk.sent[2].bytes, io_datagram(0xBEEF, 3, "0200 BBBBBBBB"));
}

TEST(EnipProduction, CarriesOnWhenBothCountersWrap) {
  AdapterRig rig;
  const ConnectionId id{7};
  const IoFormat format{1, true};
  AdapterRig::Io loop(rig,
                      {.production = Production{id, {}, format, 1ms, {}, {}, {}, UINT32_MAX - 1000},
                       .consumption = Consumption{id, plc, format, 1ms, 4ms}});
  for (int i = 0; i < 70000; ++i, rig.now += 1ms) {
    ++rig.input_byte;
    loop.machine.advance(rig.now);
    loop.machine.receive(plc, parse_io_packet(rig.sent.at(0).bytes).value(), rig.now);
    rig.sent.clear();
    ASSERT_EQ(hex(rig.outputs), Buffer{rig.input_byte});
  }
  EXPECT_TRUE(rig.bad.empty());
}

TEST(EnipForwardOpen, AcceptsOrdinaryPaths) {
  for (const char* path :
       {"20 04 2C 66 2C 65", "20 04 24 64 2C 66 2C 65 80 00", "20 04 24 64 2C 66 2C 65 80 01 AABB",
        "21 00 0400 25 00 6400 2D 00 6600 2D 00 6500", "20 04 24 01 24 66 24 65",
        "34 04 0000 0000 0000 00 00 20 04 2C 66 2C 65",
        "34 04 2303 0C00 0001 82 01 20 04 2C 66 2C 65"}) {
    EXPECT_EQ(status_of(Conversation().ask(Open{.path = path}.text())), 0) << path;
  }
}

TEST(EnipForwardOpen, GivesEachRefusalItsStatus) {
  const std::string points = " 20 04 2C 66 2C 65";
  const std::pair<Open, int> cases[] = {
      {{.path = "34 04 0100 0000 0000 00 00" + points}, 0x114},
      {{.path = "34 04 0000 0700 0000 00 00" + points}, 0x115},
      {{.path = "34 04 0000 0000 0000 02 01" + points}, 0x116},
      {{.path = "34 04 0000 0000 0000 82 04" + points}, 0x116},
      {{.path = "43 0B" + points, .transport = "11"}, 0x11B},
      {{.path = "20 04 24 63 2C 66 2C 65"}, 0x129},
      {{.path = "20 04 24 64 2C 65 2C 65"}, 0x12A},
      {{.path = "20 04 24 64 2C 66 2C 66"}, 0x12B},
      {{.path = "20 04 24 64 2C 66 2C 65 80 02 AABBCCDD"}, 0x126},
      {{.path = "91 02 4142"}, 0x315},
      {{.out = 0x2808}, 0x123},
      {{.in = 0x0806}, 0x124},
      {{.out = 0xC808}, 0x125},
      {{.in = 0x4807}, 0x128},
      {{.out = 0, .in = 0}, 0x132},
      {{.transport = "02"}, 0x11C},
      {{.transport = "21"}, 0x11D},
      {listen_only(1), 0x119},
  };
  AdapterSettings settings = small_adapter();
  settings.config_bytes = 2;
  Conversation talk(settings);
  for (const auto& [open, status] : cases) {
    EXPECT_EQ(status_of(talk.ask(open.text())), status);
  }
  EXPECT_TRUE(talk.ios.empty());
}

TEST(EnipForwardOpen, OffersTheNearestRpi) {
  EXPECT_EQ(Conversation().ask(Open{.rpi_us = 500}.text()),
            tidy("D4 00 01 06 1201 02 02 E8030000 E8030000 0100 0100 78563412 00 00"));
}

TEST(EnipForwardOpen, GivesBothSizesInTheReplyAndTheLog) {
  Conversation talk;
  EXPECT_EQ(talk.ask(Open{.out = 0x480A}.text()),
            tidy("D4 00 01 03 2701 0800 0A00 0100 0100 78563412 00 00"));
  EXPECT_EQ(talk.log,
            "wrong output size (0x0127): assembly 102 is 2 bytes, the scanner asks for 4 (with "
            "headers, 8 and 10)");
  AdapterSettings settings = small_adapter();
  settings.old_size_status = true;
  EXPECT_EQ(status_of(Conversation(settings).ask(Open{.out = 0x480A}.text())), 0x109);
}

TEST(EnipForwardOpen, TakesTheLargeForm) {
  Conversation talk;
  EXPECT_EQ(status_of(talk.ask("5B 02 20 06 24 01 0A 05 00000000 EFBE0000 0100 0100 78563412 00 "
                               "000000 10270000 08000048 10270000 7A050048 01 03 2004 2C66 2C67")),
            0);
  talk.run(0ms);
  EXPECT_EQ(talk.sent.at(0).bytes.size(), 1420U);
}

TEST(EnipForwardOpen, StopsAtTheConnectionLimit) {
  Conversation talk;
  for (std::size_t serial = 0; serial < 256; ++serial) {
    ASSERT_EQ(status_of(talk.ask(input_only(serial).text())), 0);
  }
  EXPECT_EQ(status_of(talk.ask(input_only(256).text())), 0x113);
}

TEST(EnipMulticast, AlternatesWithUnicastWithAndWithoutAddressItems) {
  Conversation talk;
  for (const char* item : {"", "0180 1000 0002 08AE 00000000 0000000000000000", ""}) {
    EXPECT_TRUE(talk.ask(Open{.in = multicast_inputs}.text(), item).ends_with(tidy(group_item)));
    EXPECT_EQ(hex(talk.ask(Open{}.close())).size(), 14U);
    EXPECT_EQ(hex(talk.ask(Open{}.text(), item)).size(), 30U);
    talk.ask(Open{}.close());
  }
}

TEST(EnipMulticast, SharesOneStreamUntilOnlyListenersRemain) {
  Conversation talk;
  talk.ask(Open{.in = multicast_inputs}.text());
  EXPECT_EQ(status_of(talk.ask(input_only(2, multicast_inputs).text())), 0);
  EXPECT_EQ(status_of(talk.ask(listen_only(3).text())), 0);
  Open slower = listen_only(4);
  slower.rpi_us = 20000;
  EXPECT_EQ(status_of(talk.ask(slower.text())), 0x801);
  talk.ask(Open{}.close());
  talk.run(15ms);
  ASSERT_EQ(talk.sent.size(), 2U);
  EXPECT_EQ(talk.sent[1].to, (SocketAddress{{0xEFC00120}, 2222}));
  talk.ask(input_only(2).close());
  EXPECT_TRUE(talk.ios.empty());
}

TEST(EnipMulticast, EndsWhenItsOwnerTimesOutButNotWhenAReaderDoes) {
  // The stream has the first connection ID.
  constexpr std::size_t owner = 2;
  constexpr std::size_t reader = 3;
  Conversation talk;
  talk.ask(Open{.in = multicast_inputs}.text());
  talk.ask(input_only(2, multicast_inputs).text());
  talk.deliver(io_datagram(reader, 1, "0100"));
  talk.run(1s);
  EXPECT_EQ(talk.adapter.io_connections(), 1U);

  talk.ask(input_only(3, multicast_inputs).text());
  talk.deliver(io_datagram(owner, 1, "0100 01000000 1111"));
  EXPECT_EQ(talk.outputs, "11 11");
  talk.run(1s);
  EXPECT_EQ(talk.outputs, "idle");
  EXPECT_TRUE(talk.ios.empty());
}

TEST(EnipMulticast, IsRefusedOffTheSubnet) {
  Conversation talk(small_adapter(), Ipv4{0xC6336401});
  EXPECT_EQ(status_of(talk.ask(Open{.in = multicast_inputs}.text())), 0x813);
}

TEST(EnipUnicast, GoesToThePortAskedForButOnlyAtThePeer) {
  Conversation talk;
  talk.ask(Open{}.text(), "0180 1000 0002 1388 C6336401 0000000000000000");
  talk.run(0ms);
  EXPECT_EQ(talk.sent.at(0).to, (SocketAddress{plc, 5000}));
}

}  // namespace
}  // namespace fieldmux::enip::rig::adapter_io_test
