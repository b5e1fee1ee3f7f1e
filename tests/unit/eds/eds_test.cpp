#include <fmt/format.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "config/eds_import.hpp"
#include "protocols/eds/document.hpp"
#include "tests/rig/process.hpp"

namespace fieldmux::test::eds_test {
namespace {

using testing::HasSubstr;
using testing::Not;
using testing::StartsWith;

std::string sample(const std::string& name) {
  return read_text(source_folder() / "tests/data/eds" / (name + ".eds"));
}

std::string edited(std::string text, std::string_view from, std::string_view to) {
  const std::size_t at = text.find(from);
  EXPECT_NE(at, std::string::npos) << from;
  return text.replace(at, from.size(), to);
}

/// The entry's keys, or "LINE: words".
std::string imported(std::string_view file, std::string_view choice = "") {
  const auto keys = eds::read_sheet(file).and_then(
      [&](const eds::Sheet& sheet) { return config::entry_keys(sheet, choice); });
  return keys ? fmt::format("{}\n", fmt::join(*keys, "\n"))
              : fmt::format("{}: {}", keys.error().line, keys.error().words);
}

TEST(EdsImport, DeviceNetGivesItsDefaultConnection) {
  EXPECT_EQ(imported(sample("valve_block")),
            R"(key: {vendor: 65000, device_type: 27, product_code: 300, revision: 2}
poll:
  interval: 100ms
  input: {bytes: 12}  # assembly 101, "Pressures"
  output: {bytes: 3}  # assembly 100, "Coils"
)");
  EXPECT_EQ(eds::read_sheet(sample("valve_block"))->vendor_name, "Société d'essai");
}

TEST(EdsImport, DeviceNetConnectionsCombineOnlyAsTheFileAllows) {
  const std::string file = sample("valve_block");
  EXPECT_THAT(imported(file, "strobe"),
              HasSubstr("input: {bytes: 1}  # assembly 300, \"Switches\"\n"
                        "  output: {bytes: 1}  # \"Lamp\"\n"));
  EXPECT_THAT(imported(file, "cos"), HasSubstr("output: {bytes: 3}"));
  EXPECT_THAT(imported(file, "Poll + COS"), testing::EndsWith("\"Switches\"\n"))
      << "beside poll, cos has no output";
  EXPECT_THAT(imported(file, "cyclic"), Not(HasSubstr("output")));
  EXPECT_EQ(imported(file, "poll+cyclic"),
            "20: the device does not offer poll together with cyclic");
  EXPECT_EQ(imported(file, "pol"), "0: \"pol\" is not poll, strobe, cos or cyclic");
  EXPECT_EQ(imported(edited(file, "0x000F, 2, 2", "0x000F, 1, 2"), "strobe"),
            "21: strobe is not usable: it has 12 bytes, and the limit is 8");
  EXPECT_THAT(imported(edited(file, "Default = 0x0001", "Default = 3")),
              testing::AllOf(HasSubstr("poll:"), HasSubstr("strobe:")));
}

TEST(EdsImport, EtherNetIpFollowsParametersAssembliesAndPaths) {
  EXPECT_EQ(imported(sample("drive")),
            R"(key: {vendor: 65000, device_type: 2, product_code: 33, revision: 3}
# connection 2: "Speed control", exclusive owner
rpi: 12500us
config: {instance: 6, data: [254, 255, 0, 0, 192, 63, 132, 127]}
input: {instance: 327, bytes: 8}
output: {instance: 21, bytes: 6}  # the default size; it must match how the device is set up
)");
}

TEST(EdsImport, EtherNetIpConnectionsArePickedByNumberOrName) {
  const std::string file = sample("drive");
  EXPECT_THAT(imported(file, "1"),
              HasSubstr("input: {instance: 198, bytes: 0}\n"
                        "output: {instance: 21, bytes: 6}  # the default size"));
  EXPECT_THAT(imported(file, "monitor"),
              testing::EndsWith("rpi: 50ms\ninput: {instance: 71, bytes: 4, run_idle: true}\n"
                                "heartbeat: 254\n"));
  EXPECT_THAT(imported(file, "4"), testing::EndsWith("heartbeat: 255\nmulticast: true\n"));
  EXPECT_EQ(imported(file, "5"), "46: Connection5 is not usable: its path needs \"SYMBOL_ANSI\"");
  EXPECT_EQ(imported(file, "6"), "0: the file has no connection \"6\"");
  EXPECT_THAT(imported(edited(file, "\"Listen\"", "\"Monitor\""), "Monitor"),
              HasSubstr("connections 3 and 4 are both named"));
}

TEST(EdsImport, AFileFromWindowsReadsTheSame) {
  const std::string file = sample("drive");
  std::string utf16 = "\xFF\xFE";
  std::string code_page;
  for (std::string_view rest = file; !rest.empty();) {
    const auto character = static_cast<char>(take_utf8(rest));
    utf16 += character == '\n' ? std::string("\r\0\n\0", 4) : std::string{character, 0};
    code_page += character == '\n' ? '\r' : character;
  }
  for (const std::string& variant : {utf16, code_page + "\x1A"}) {
    EXPECT_EQ(imported(variant), imported(file));
    EXPECT_EQ(eds::read_sheet(variant)->vendor_name, "Müller Prüftechnik");
  }
  EXPECT_THAT(eds::read_sheet(code_page)->remarks,
              testing::ElementsAre(TextProblem{8, "not UTF-8, so names are read as Windows-1252"}));
  EXPECT_THAT(imported(edited(code_page, "MajRev = 3", "MajRev = x")), StartsWith("11: MajRev"));
}

TEST(EdsImport, ABrokenFileGetsItsLineAndTheCause) {
  const std::vector<std::array<std::string_view, 4>> cases = {
      {"drive", "MajRev = 3;", "MajRev = 3", "11: MajRev has no closing ';' before line 12"},
      {"drive", "MajRev = 3;", "", "6: [Device] has no MajRev"},
      {"drive", "65000", "65,000", "7: VendCode: the second field is \"000\""},
      {"drive", "65000", "65536", "7: VendCode: the value is \"65536\"; expected a number from 0"},
      {"drive", "MinRev = 1", "majrev = 4", "12: majrev differs from the one on line 11"},
      {"drive", "\"Drive\";", "\"Drive;", "3: the string has no closing"},
      {"drive", "[Params]", "[Params", "18: the heading has no closing ']'"},
      {"drive", "EtherNetIP", "ControlNet", "16: Class1: the network is \"ControlNet\""},
      {"drive", "[Param4]", "[Param9]", "39: Connection2 refers to \"Param9\", which the file"},
      {"drive", "2D 00 [Param4]", "2C [Param4]", "39: Connection2: the path is"},
      {"drive", "2C FE", "2C FG", "42: Connection3: the path has \"FG\""},
      {"drive", "2, 64, 6,", "2, 64, ,", "20: Param2: the default is missing"},
      {"drive", "21, 21, 21", "21, 21, 256", "21: Param3: the default is \"256\""},
      {"drive", "50000, 4,", "50000 4,", "41: Connection3: expected ',' or ';' before \"4,"},
      {"drive", "50000, 4, Assem1", "50000, ,", "41: Connection3: the input size is missing"},
      {"drive", "50000, 4, Assem1,", "50000, 4,", "40: Connection3 has 14 fields; expected 15"},
      {"drive", ",Assem3, 8,;", ",Assem1;", "28: Assem1 contains itself"},
      {"drive", "[File]", "<html>", "2: this is not an EDS"},
      {"drive", "[File]", "[FileInfo]", "2: this is a CANopen EDS"},
      {"valve_block", "0x0007, 1, 1", "0x0007, 3, 1", "20: PollInfo refers to Input3, which"},
      {"valve_block", "PollInfo ", "Other", "19: Default asks for poll, but there is no PollInfo"},
      {"valve_block", "= 12,", "= -12,", "24: Input1: the size is \"-12\""},
      {"valve_block", "}}, 3", "}, 3", "16: the braces do not match"},
  };
  for (const auto& [name, from, to, wanted] : cases) {
    EXPECT_THAT(imported(edited(sample(std::string(name)), from, to)),
                StartsWith(std::string(wanted)));
  }
  EXPECT_EQ(imported(""), "1: the file ends without a [Device] section");
}

TEST(EdsImport, MistakesInWhatIsNotUsedDoNoHarm) {
  const std::string file = sample("drive");
  const std::string untidy =
      edited(edited(file, "Revision = 1.0", "Revision = 1 0"), "    Param2", "Leftover\nParam2");
  EXPECT_EQ(imported(untidy), imported(file));
  EXPECT_THAT(eds::read_sheet(untidy)->remarks,
              testing::ElementsAre(TextProblem{20, "passed over the stray word \"Leftover\""}));
}

TEST(EdsImport, AFileCutAnywhereIsRefusedOrKeepsItsSizes) {
  for (const auto& [name, choice] : {std::pair("drive", "2"), std::pair("valve_block", "poll")}) {
    const std::string file = sample(name);
    const std::string whole = imported(file, choice);
    for (std::size_t size = 0; size < file.size(); ++size) {
      const std::string result = imported(file.substr(0, size), choice);
      ASSERT_TRUE(result == whole || !result.starts_with("key")) << size << ": " << result;
    }
  }
}

TEST(EdsImport, EveryLimitIsNamed) {
  const std::string file = sample("drive");
  EXPECT_EQ(imported(file + std::string(eds::max_file_bytes, ' ')),
            "49: the file is over the limit of 8388608 bytes");
  EXPECT_EQ(imported(file + "A=" + std::string(eds::max_fields, ',')),
            "49: the file has more than 1000000 fields");
  EXPECT_EQ(imported(file + std::string(eds::max_entries, ';')),
            "49: the file has more than 100000 entries");
  std::string nest = "[Assembly]\nAssem20 = ,,0;\n";
  for (int level = 10; level < 20; ++level) {
    nest +=
        fmt::format("Assem{0} = ,,,,,, ,Assem{1}, ,Assem{1}, ,Assem{1}, ,Assem{1}, ,Assem{1};\n",
                    level, level + 1);
  }
  EXPECT_THAT(imported(edited(file, ", Assem2,", ", Assem10,") + nest),
              HasSubstr("more than 1000000 members"));
}

TEST(EdsImport, AVendorsTextCannotLeaveItsComment) {
  const std::string file =
      edited(sample("valve_block"), "Pressures", R"(a\nmac: 1\x0D\u2028\x85\x1B[2J \"C:\dir)");
  EXPECT_THAT(imported(file),
              HasSubstr(R"(101, "a\u000Amac: 1\u000D\u2028\u0085\u001B[2J \"C:\\dir")"));
}

TEST(EdsExport, WhatIsWrittenIsReadBack) {
  for (const std::string name : {"drive", "valve_block"}) {
    eds::Sheet sheet = eds::read_sheet(sample(name)).value();
    sheet.identity.name = "a \"b\"; $c\\";
    if (auto* io = std::get_if<eds::EnipIo>(&sheet.io)) {
      io->connections.pop_back();
    }
    const std::string text = eds::write_sheet(sheet, std::chrono::sys_seconds(1'000'000'000s));
    EXPECT_THAT(text, HasSubstr("CreateDate = 09-09-2001;\r\n    CreateTime = 01:46:40;\r\n"));
    const eds::Sheet again = eds::read_sheet(text).value();
    EXPECT_EQ(again.identity, sheet.identity);
    EXPECT_EQ(config::list_offers(again), config::list_offers(sheet));
    // A size that is written is fixed, so the last line loses its comment.
    const std::string keys = imported(text);
    EXPECT_THAT(imported(sample(name)), StartsWith(keys.substr(0, keys.size() - 1)));
  }
}

}  // namespace
}  // namespace fieldmux::test::eds_test
