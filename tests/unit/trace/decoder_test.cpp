#include "protocols/trace/decoder.hpp"

#include <gmock/gmock.h>

#include <random>

#include "protocols/trace/files.hpp"
#include "protocols/trace/words.hpp"
#include "tests/support/hex.hpp"

namespace fieldmux::trace::decoder_test {
namespace {

using test::hex;
using testing::ElementsAre;
using testing::IsEmpty;
using testing::StartsWith;
using enum Direction;

class Watcher {
 public:
  explicit Watcher(Format format) : decoder_({"port a", format}) {}

  std::vector<std::string> hear(Direction direction, Buffer data, std::uint16_t peer_port = 0) {
    decoder_.take({now_, direction, {.peer = {.port = peer_port}}, {}, std::move(data), dropped},
                  lines);
    return news();
  }
  std::vector<std::string> wait(Duration pause) {
    decoder_.advance(now_ += pause, lines);
    return news();
  }

  std::vector<Line> lines;
  std::uint64_t dropped = 0;

 private:
  std::vector<std::string> news() {
    std::vector<std::string> words;
    for (; told_ < lines.size(); ++told_) {
      words.push_back(lines[told_].words);
    }
    return words;
  }

  Decoder decoder_;
  TimePoint now_;
  std::size_t told_ = 0;
};

TEST(TraceDecoder, AnRtuReplyIsFoundInPiecesBehindAnEchoAndNoise) {
  Watcher line(Format::rtu);
  const Buffer request = hex("11 03 006B 0003 7687");
  EXPECT_THAT(line.hear(out, request), ElementsAre("unit 17 read 3 holding registers at 107"));
  EXPECT_THAT(line.hear(in, request), ElementsAre("unit 17 read 3 holding registers at 107"));
  EXPECT_THAT(line.hear(in, hex("FF 00 11 03 06 AE41")), IsEmpty());
  EXPECT_THAT(line.hear(in, hex("5652 4340 49AD")),
              ElementsAre(StartsWith("no message: 2 bytes"),
                          "unit 17 answers with 3 holding registers: 44609, 22098, 17216"));
}

TEST(TraceDecoder, AWrongCrcIsNeverShownAsValues) {
  Watcher line(Format::rtu);
  EXPECT_THAT(line.hear(in, hex("11 03 06 AE41 5652 4340 49AE")), IsEmpty());
  EXPECT_THAT(line.wait(101ms), ElementsAre(StartsWith("no message: 11 bytes")));
  EXPECT_THAT(line.hear(in, hex("0A 81 02 B053")),
              ElementsAre("unit 10 refuses function 1 with exception 2: illegal data address"));
}

TEST(TraceDecoder, AsciiFramesAreCutAtTheirEnds) {
  Watcher line(Format::ascii);
  const auto text = [](std::string_view given) { return Buffer(given.begin(), given.end()); };
  EXPECT_THAT(
      line.hear(out, text("x:1103006B00037E\r\n:1103006B00037F\r\n:11")),
      ElementsAre(StartsWith("no message: 1 byte "), "unit 17 read 3 holding registers at 107",
                  StartsWith("no message: 17 bytes")));
}

TEST(TraceDecoder, ConnectionsAreKeptApartAndNothingIsJoinedAcrossAGap) {
  Watcher server(Format::mbap);
  EXPECT_THAT(server.hear(out, hex("0001 0000 0006 02 06"), 1), IsEmpty());
  EXPECT_THAT(server.hear(out, hex("0001 0000 0006 03 05"), 2), IsEmpty());
  EXPECT_THAT(server.hear(out, hex("0064 0007  0002 0000 0003 02 03 00"), 1),
              ElementsAre("unit 2 write holding register 100: 7",
                          "unit 2 function 3 request of the wrong length"));
  server.dropped = 1;
  EXPECT_THAT(server.hear(out, hex("0001 FF00"), 2),
              ElementsAre(StartsWith("no message: 8 bytes"), StartsWith("no message: 4 bytes")));
}

TEST(TraceDecoder, ARefusedForwardOpenSaysWhy) {
  Watcher session(Format::enip);
  EXPECT_THAT(session.hear(in, hex("6F00 1600 01000000 00000000 0000000000000000 00000000")),
              IsEmpty());
  EXPECT_THAT(session.hear(in, hex("00000000 0000 0200 0000 0000 B200 0600 D4 00 01 01 0601")),
              ElementsAre(testing::MatchesRegex("Forward_Open refused: .*own.* .0x0106.")));
}

TEST(TraceDecoder, AnyBytesEndUpInLinesOfPrintableWords) {
  std::mt19937 random(7);
  for (const Format format :
       {Format::mbap, Format::rtu, Format::ascii, Format::enip, Format::serial}) {
    Watcher source(format);
    std::size_t bytes = 0;
    for (int count = 0; count < 2000; ++count) {
      Buffer data(1 + random() % 40);
      std::ranges::generate(data, [&] { return random() % (count % 2 == 0 ? 4 : 256); });
      bytes += data.size();
      source.hear(random() % 8 == 0 ? out : in, data, static_cast<std::uint16_t>(random() % 600));
    }
    source.wait(2s);
    for (const Line& line : source.lines) {
      bytes -= line.piece.data.size();
      ASSERT_TRUE(std::ranges::all_of(line.words, [](char c) { return c >= ' ' && c <= '~'; }));
    }
    EXPECT_EQ(bytes, 0U);
  }
}

TEST(TraceWords, DeviceNetFramesNameTheirNodeAndMessage) {
  const std::pair<const char*, const char*> cases[] = {
      {"3C9: 01 02", "node 9 poll response"},
      {"44D:", "node 9 poll command with no data"},
      {"44E: 00 4B 03 01 03 00", "node 9 explicit request: Allocate explicit, poll"},
      {"44B: 00 CB 00", "node 9 explicit response: Allocate done"},
      {"44C: 00 0E 01 01 07",
       "node 9 explicit request: Get_Attribute_Single class 0x01 instance 1 attribute 7"},
      {"44B: 00 94 0C 01", "node 9 explicit response: refused: object state conflict (0x0C, 0x01)"},
      {"44C: 80 C2 00", "node 9 explicit request: acknowledges fragment 2"},
      {"44F: 00 23 03 4D 00 00 00", "node 9 duplicate MAC ID check: vendor 803, serial 77"},
      {"780: 09 4B 00 30", "node 0 UCMM to node 9 request: Open_Explicit_Connection"},
      {"000003C9: R2", "not DeviceNet: remote request 000003C9 of 2 bytes"}};
  for (const auto& [frame, words] : cases) {
    EXPECT_EQ(devicenet_words(test::frame(frame)), words);
  }
}

TEST(TraceFiles, ACandumpLogHasEachKindOfFrame) {
  Line line{.source = std::make_shared<Source>(Source{"bus dnet"})};
  line.time += 1'700'000'000s + 42us;
  std::string log;
  for (const char* frame : {"023: 01 AB", "00000123:", "123: R2"}) {
    line.piece.frame = test::frame(frame);
    log += candump({&line});
  }
  EXPECT_EQ(log,
            "(1700000000.000042) dnet 023#01AB\n(1700000000.000042) dnet 00000123#\n"
            "(1700000000.000042) dnet 123#R2\n");
}

TEST(TraceDecoder, OneUnfinishedMessageTooManyShowsTheOthersAsTheyAre) {
  Watcher server(Format::mbap);
  for (std::uint16_t port = 1; port <= 256; ++port) {
    ASSERT_THAT(server.hear(out, hex("0001 0000"), port), IsEmpty());
  }
  EXPECT_THAT(server.hear(out, hex("0001 0000"), 257),
              testing::AllOf(testing::SizeIs(256), testing::Each(StartsWith("no message"))));
  EXPECT_THAT(server.hear(out, hex("0006 11 03 006B 0003"), 257),
              ElementsAre(testing::HasSubstr("read 3 holding registers")));
}

}  // namespace
}  // namespace fieldmux::trace::decoder_test
