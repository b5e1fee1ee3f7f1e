// The stateless parts of Modbus, against the examples and limits of the application protocol.
#include "protocols/modbus/server.hpp"

#include <fmt/format.h>
#include <gmock/gmock.h>

#include "protocols/modbus/mbap.hpp"
#include "protocols/modbus/write_policy.hpp"
#include "tests/unit/modbus/frames.hpp"

namespace fieldmux::test::server_test {
namespace {

using namespace modbus;

/// Notes what it was asked, and gives the values that it was made with.
class CannedTables : public Tables {
 public:
  explicit CannedTables(std::string_view values, Exception exception = Exception::none)
      : values_(hex(values)), exception_(exception) {}

  Exception execute(const Request& request, MutableBytes result) const override {
    constexpr std::array names{"coils", "discrete", "holding", "input"};
    asked = names.at(static_cast<std::size_t>(request.table));
    if (request.writes()) {
      asked += fmt::format(" write {}+{} {}", request.write.first, request.write.count,
                           to_hex(request.values));
    }
    if (request.read.count != 0) {
      asked += fmt::format(" read {}+{}", request.read.first, request.read.count);
    }
    std::copy_n(values_.begin(), std::min(values_.size(), result.size()), result.begin());
    return exception_;
  }

  mutable std::string asked;

 private:
  Buffer values_;
  Exception exception_;
};

std::string served(std::string_view pdu, const Tables& tables = CannedTables(""),
                   const Identification& identification = {"Co", "P1", "V2", "Name"}) {
  Buffer reply;
  serve(hex(pdu), tables, identification, reply);
  return to_hex(reply);
}

struct Example {
  const char* request;
  const char* asked;
  const char* values;
  const char* reply;
};

constexpr std::array<Example, 10> examples{{
    {"01 00 13 00 13", "coils read 19+19", "CD 6B 05", "01 03 CD 6B 05"},
    {"02 00 C4 00 16", "discrete read 196+22", "AC DB 35", "02 03 AC DB 35"},
    {"03 00 6B 00 03", "holding read 107+3", "02 2B 00 00 00 64", "03 06 02 2B 00 00 00 64"},
    {"04 00 08 00 01", "input read 8+1", "00 0A", "04 02 00 0A"},
    {"05 00 AC FF 00", "coils write 172+1 FF", "", "05 00 AC FF 00"},
    {"06 00 01 00 03", "holding write 1+1 00 03", "", "06 00 01 00 03"},
    {"0F 00 13 00 0A 02 CD 01", "coils write 19+10 CD 01", "", "0F 00 13 00 0A"},
    {"10 00 01 00 02 04 00 0A 01 02", "holding write 1+2 00 0A 01 02", "", "10 00 01 00 02"},
    {"16 00 04 00 F2 00 25", "holding write 4+1 00 F2 00 25", "", "16 00 04 00 F2 00 25"},
    {"17 00 03 00 06 00 0E 00 03 06 00 FF 00 FF 00 FF",
     "holding write 14+3 00 FF 00 FF 00 FF read 3+6", "00 FE 0A CD 00 01 00 03 00 0D 00 FF",
     "17 0C 00 FE 0A CD 00 01 00 03 00 0D 00 FF"},
}};

TEST(ModbusServer, AnswersTheSpecificationsExamples) {
  for (const Example& example : examples) {
    const CannedTables tables(example.values);
    EXPECT_EQ(served(example.request, tables), example.reply);
    EXPECT_EQ(tables.asked, example.asked);
  }
}

TEST(ModbusServer, ARequestThatIsCutOrPaddedTouchesNothing) {
  for (const Example& example : examples) {
    const Buffer padded = hex(std::string(example.request) + "00");
    for (std::size_t size = 1; size <= padded.size(); ++size) {
      if (size + 1 != padded.size()) {
        const CannedTables tables("");
        EXPECT_EQ(served(to_hex(Bytes(padded).first(size)), tables),
                  fmt::format("{:02X} 03", padded[0] | 0x80));
        EXPECT_EQ(tables.asked, "");
      }
    }
  }
}

TEST(ModbusServer, CountsStopAtTheSpecificationsLimits) {
  const std::vector<std::pair<std::string, std::string>> largest_and_next{
      {"01 0000 07D0", "01 0000 07D1"},
      {"02 0000 07D0", "02 0000 07D1"},
      {"03 0000 007D", "03 0000 007E"},
      {"04 0000 007D", "04 0000 007E"},
      {"0F 0000 07B0 F6" + filler(246), "0F 0000 07B1 F7" + filler(247)},
      {"10 0000 007B F6" + filler(246), "10 0000 007C F8" + filler(248)},
      {"17 0000 007D 0000 0079 F2" + filler(242), "17 0000 007D 0000 007A F4" + filler(244)}};
  for (const auto& [largest, next] : largest_and_next) {
    EXPECT_TRUE(parse_request(hex(largest))) << largest;
    EXPECT_EQ(parse_request(hex(next)).error(), Exception::illegal_value) << next;
  }
}

TEST(ModbusServer, ChecksTheFunctionThenTheValuesThenTheAddress) {
  EXPECT_EQ(served("41 00"), "C1 01");
  EXPECT_EQ(served("03 0000 0000"), "83 03");
  EXPECT_EQ(served("05 0000 0001"), "85 03");
  EXPECT_EQ(served("10 0000 0002 02 0000"), "90 03");
  EXPECT_EQ(served("03 FFFF 007E"), "83 03");
  EXPECT_EQ(served("03 FFFF 0002"), "83 02");
  EXPECT_EQ(served("03 FFFF 0001"), "03 02 00 00");
}

TEST(ModbusServer, AnExceptionFromTheTablesReplacesOnlyItsOwnReply) {
  Buffer out = hex("AA");
  const CannedTables tables("01", Exception::illegal_address);
  EXPECT_EQ(serve(hex("01 04 A1 00 01"), tables, {}, out), Exception::illegal_address);
  EXPECT_EQ(to_hex(out), "AA 81 02");
}

TEST(ModbusServer, IdentifiesItself) {
  const std::string basic = "2B 0E 01 82 00 00 03 00 02 43 6F 01 02 50 31 02 02 56 32";
  EXPECT_EQ(served("2B 0E 01 00"), basic);
  EXPECT_EQ(served("2B 0E 01 55"), basic);
  EXPECT_EQ(served("2B 0E 02 02"), "2B 0E 02 82 00 00 02 02 02 56 32 04 04 4E 61 6D 65");
  EXPECT_EQ(served("2B 0E 04 01"), "2B 0E 04 82 00 00 01 01 02 50 31");
  EXPECT_EQ(served("2B 0E 04 03"), "AB 02");
  EXPECT_EQ(served("2B 0E 05 00"), "AB 03");
  EXPECT_EQ(served("2B 0D 00"), "AB 01");
  const std::string text(300, 'x');
  const Buffer longest = hex(served("2B 0E 02 00", CannedTables(""), {text, text, text, text}));
  EXPECT_TRUE(answers(hex("2B 0E 02 00"), longest));
}

TEST(Mbap, AFrameIsIncompleteUntilItsLastByte) {
  const Buffer stream = hex("15 01 00 00 00 06 FF 03 00 04 00 01  15");
  for (std::size_t size = 0; size < 12; ++size) {
    EXPECT_EQ(parse_mbap(Bytes(stream).first(size)).error(), MbapError::incomplete);
  }
  const MbapFrame frame = parse_mbap(stream).value();
  EXPECT_EQ(frame.header.transaction, 0x1501);
  EXPECT_EQ(frame.header.unit, UnitId{255});
  EXPECT_EQ(frame.size(), 12U);
  Buffer out = hex("AA");
  append_mbap(out, frame.header, frame.pdu);
  EXPECT_EQ(to_hex(out), "AA 15 01 00 00 00 06 FF 03 00 04 00 01");
}

TEST(Mbap, AWrongHeaderIsKnownWithoutItsBody) {
  for (const char* length : {"0000", "0001", "00FF", "FFFF"}) {
    EXPECT_EQ(parse_mbap(hex(fmt::format("0001 0000 {}", length))).error(),
              MbapError::wrong_length);
  }
  EXPECT_EQ(parse_mbap(hex("0001 0001")).error(), MbapError::wrong_protocol);
  EXPECT_TRUE(parse_mbap(hex("0001 0000 00FE" + filler(254))));
}

TEST(ModbusFunctions, SizesAndShapesFitTheSpecificationsExamples) {
  for (const Example& example : examples) {
    const Buffer request = hex(example.request);
    const Buffer reply = hex(example.reply);
    EXPECT_EQ(request_size(request), request.size());
    EXPECT_EQ(reply_size(reply, request), reply.size());
    for (const Example& other : examples) {
      EXPECT_EQ(answers(request, hex(other.reply)), &other == &example);
    }
  }
  EXPECT_TRUE(answers(hex("14 0E 06 0004 0001 0002 06 0003 0009 0002"),
                      hex("14 0C 05 06 0DFE 0020 05 06 33CD 0040")));
  EXPECT_EQ(crc16(hex("02 07")), 0x1241);
}

TEST(ModbusFunctions, AReplyMustEchoWhatItsFunctionEchoes) {
  const std::vector<std::pair<const char*, const char*>> mismatches{
      {"01 0000 0009", "01 01 FF"},
      {"03 0000 0001", "83 00"},
      {"03 0000 0001", "84 02"},
      {"03 0000 0001", "03 02 0000 00"},
      {"05 0001 FF00", "05 0001 0000"},
      {"08 000B 0000", "08 000C 0005"},
      {"10 0001 0001 02 0000", "10 0002 0001"},
      {"14 07 06 0004 0001 0002", "14 04 03 06 0DFE"},
      {"18 04DE", "18 0006 0003 01B8 1284"},
      {"2B 0E 01 00", "2B 0E 01 01 00 00 02 00 01 41"}};
  for (const auto& [request, reply] : mismatches) {
    EXPECT_FALSE(answers(hex(request), hex(reply))) << reply;
  }
}

TEST(WritePolicy, AWriteMustLieWhollyInsideRangesThatMayJoin) {
  const WritePolicy policy{.coils = {{0, 7}}, .registers = {{20, 29}, {10, 19}, {65535, 65535}}};
  const auto check = [&](const char* pdu) { return check_write(policy, hex(pdu)); };
  EXPECT_EQ(check("10 0013 0002 04 0000 0000"), Exception::none);
  EXPECT_EQ(check("06 FFFF 0000"), Exception::none);
  EXPECT_EQ(check("0F 0000 0008 01 FF"), Exception::none);
  EXPECT_EQ(check("17 0000 0001 000A 0001 02 0000"), Exception::none);
  for (const char* pdu :
       {"10 001D 0002 04 0000 0000", "10 0009 0002 04 0000 0000", "06 0000 0000", "05 000A FF00",
        "0F 0001 0008 01 FF", "16 001E 0000 0000", "17 000A 0001 0000 0001 02 0000"}) {
    EXPECT_EQ(check(pdu), Exception::illegal_address) << pdu;
  }
  EXPECT_EQ(check("10 001D 0001 04 0000 0000"), Exception::illegal_value);
}

TEST(WritePolicy, OnlyFunctionsKnownToReadPassUnchecked) {
  for (const char* pdu : {"03 0000 0001", "07", "08 0000 A537", "08 000B 0000", "11",
                          "14 07 06 0004 0001 0002", "18 04DE", "2B 0E 01 00"}) {
    EXPECT_EQ(check_write({}, hex(pdu)), Exception::none) << pdu;
  }
  for (const char* pdu :
       {"", "08 0001 0000", "08 0004 0000", "15 09 06 0004 0007 0001 06AF", "2B 0D 00", "41"}) {
    EXPECT_EQ(check_write({}, hex(pdu)), Exception::illegal_function) << pdu;
  }
  EXPECT_FALSE(is_read_only(hex("03 0000 0001 840A 01 06 0000 0001")));
}

}  // namespace
}  // namespace fieldmux::test::server_test
