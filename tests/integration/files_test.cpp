// Configuration and EDS files as people save them, and as nobody should, given to the real program.
#include <fmt/core.h>
#include <gmock/gmock.h>
#include <sys/stat.h>

#include "tests/rig/api.hpp"
#include "tests/rig/sanitizer.hpp"

namespace fieldmux::test::files_test {
namespace {

using testing::HasSubstr;
using testing::Not;

constexpr std::size_t mebibyte = std::size_t{1} << 20;

std::string with(std::string text, std::string_view from, std::string_view to) {
  return text.replace(text.find(from), from.size(), to);
}

std::string repeated(std::string_view part, std::size_t bytes) {
  std::string text;
  while (text.size() + part.size() <= bytes) {
    text += part;
  }
  return text;
}

std::string valve_block() { return read_text(source_folder() / "tests/data/eds/valve_block.eds"); }

class Files : public testing::Test {
 protected:
  Finished check(std::string_view text) const {
    return run({fieldmux_binary(), "check", folder.write("a.yaml", text)});
  }
  Finished import(std::string_view text) const {
    return run({fieldmux_binary(), "eds", "import", folder.write("a.eds", text)});
  }

  /// The text as various editors would save it, by name. The C library does the converting.
  std::map<std::string, std::string> ways_to_save(const std::string& text) const {
    std::map<std::string, std::string> ways;
    for (const char* line_ends : {"cat", R"(sed 's/$/\r/')", R"(tr '\n' '\r')"}) {
      for (const std::string encoding : {"UTF-8", "UTF-16LE", "UTF-16BE", "WINDOWS-1252"}) {
        for (const std::string mark : {"", "\uFEFF"}) {
          const std::string script =
              fmt::format(R"({} <"$0" | iconv -f UTF-8 -t {})", line_ends, encoding);
          if (mark.empty() || encoding.starts_with("UTF")) {
            ways[script + (mark.empty() ? "" : ", with a mark")] =
                run({"sh", "-c", script, folder.write("clean", mark + text)}).output;
          }
        }
      }
    }
    return ways;
  }

  std::string named_pipe(const std::string& name) const {
    const std::string path = folder.path() / name;
    EXPECT_EQ(::mkfifo(path.c_str(), 0600), 0);
    return path;
  }

  /// The program must refuse the file with those words, and stay within its memory meanwhile.
  void expect_refusal_within_limit(const std::string& command, const std::string& file,
                                   const std::string& words) {
    Process process({"/usr/bin/python3", "-c", R"(
import resource, subprocess, sys
code = subprocess.call([sys.argv[1], *sys.argv[2].split(), sys.argv[3]])
print("peak KiB", resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(code))",
                     fieldmux_binary(), command, file});
    // A sanitizer makes megabytes of text slow.
    eventually([&] { return !program_is_sanitized() || !process.running(); });
    const Finished result{process.wait(), process.output()};
    EXPECT_EQ(result.code, 2) << words;
    EXPECT_THAT(result.output.substr(0, 500), HasSubstr(words));
    const std::size_t peak_mib =
        std::stoul(result.output.substr(result.output.rfind("KiB") + 3)) / 1024;
    // With a sanitizer this shows only that there is a bound. The ordinary build holds the figure.
    const bool is_sanitized = program_is_sanitized();
    EXPECT_LE(peak_mib, is_sanitized ? 2048U : 256U) << words;
    fmt::print("{:>4} MiB{}: {}\n", peak_mib, is_sanitized ? " with a sanitizer" : "", words);
  }

  ScratchFolder folder;
};

TEST_F(Files, AConfigurationMeansTheSameHoweverItIsSaved) {
  Gateway gateway(R"(# Öfen
images: {line: {input_bytes: 2}}
points:
  cost:
    image: line
    at: 0
    type: uint8
    unit: €/m³
endpoints:
  scada:
    type: modbus_server
    listen: $modbus
    units: {1: {image: line}})");
  const std::string clean = read_text(gateway.file());
  const auto ways = ways_to_save(clean);
  ASSERT_EQ(ways.size(), 21U);
  for (const auto& [way, bytes] : ways) {
    SCOPED_TRACE(way);
    gateway.folder().write("gateway.yaml", bytes);
    EXPECT_EQ(api(gateway, "POST /config/reload")["stopped"], Json::array());
    EXPECT_EQ(named(api(gateway, "GET /points")["points"], "cost")["unit"], "€/m³");
    EXPECT_EQ(api(gateway, "GET /config")["effective"], clean);
  }
}

TEST_F(Files, AnEdsMeansTheSameHoweverItIsSaved) {
  const std::string clean = import(valve_block()).output;
  ASSERT_THAT(clean, HasSubstr("Valve block 20 °C"));
  for (const auto& [way, bytes] : ways_to_save(valve_block())) {
    std::string output = import(bytes).output;
    if (way.ends_with("1252")) {
      const std::size_t remark = output.find("names are read as Windows-1252");
      ASSERT_NE(remark, std::string::npos);
      const std::size_t start = output.rfind('\n', remark) + 1;
      output.erase(start, output.find('\n', remark) + 1 - start);
    }
    EXPECT_EQ(output, clean) << way;
  }
  // The format has no octal, and tabs are blanks like any other.
  EXPECT_EQ(import(with(valve_block(), "    ProdType = 27", "\tProdType\t= 027")).output, clean);
  EXPECT_THAT(import(with(valve_block(), "MajRev = 2", "MajRev = 2,5")).output,
              HasSubstr("a.eds:13: MajRev: the second field is \"5\""));
}

TEST_F(Files, WhatIsAmbiguousGetsItsPlaceAndItsCause) {
  const std::string image = "endpoints: {}\nimages:\n  line:";
  const std::string point = image + " {input_bytes: 2}\npoints:\n  p:";
  const std::map<std::string, std::string> cases{
      {image + "\n\tinput_bytes: 2", "4:1: a tab indents this line"},
      {image + "\n  \tinput_bytes: 2", "4:3: a tab indents this line"},
      {image + "\n    controller_timeout: 20", "4:25: controller_timeout: '20' needs a unit"},
      {image + "\n    input_bytes: 010", "4:18: input_bytes: '010' could be octal or decimal"},
      {image + "\n    controller_timeout: 1,5s", "4:25: controller_timeout: '1,5s' has a comma"},
      {image + " {controller_timeout: 1,5s}", "3:32: line: '1,5s' has a comma"},
      {image + " {input_bytes: 1,024}", "3:25: line: '1,024' has a comma"},
      {image + "\n    input_bytes: 1,024", "4:18: input_bytes: '1,024' has a comma"},
      {point + " {image: line, at: 0, type: uint8, scale: 0,1}", "p: '0,1' has a comma"},
      {point + "\n    image: line\n    at: 0\n    type: uint8\n    scale: 0,1",
       "9:12: scale: '0,1' has a comma"}};
  for (const auto& [text, words] : cases) {
    const Finished result = check(text);
    EXPECT_EQ(result.code, 2);
    EXPECT_THAT(result.output, HasSubstr(words));
  }
}

TEST_F(Files, AConfigurationPastALimitIsRefusedWithin256MiB) {
  const auto full_of = [](std::string_view start, std::string_view part) {
    return std::string(start) + repeated(part, mebibyte - start.size());
  };
  std::string doubling = "- &a0 [x, x]\n";
  for (int level = 1; level < 30; ++level) {
    doubling += fmt::format("- &a{0} [*a{1}, *a{1}]\n", level, level - 1);
  }
  const std::vector<std::pair<std::string, std::string>> cases{
      {full_of("", "#") + "#", "over 1048576 bytes"},
      {doubling, "more than 250000 values"},
      {full_of("[&a " + repeated("\x80", 500'000), ", *a"), "aliases expand to more than"},
      {full_of("", "["), "more than 250000 brackets"},
      {full_of(repeated("{", 250'000), "\x80,"), "nested more than 32 deep"},
      {full_of(repeated("[", 250'000), "a: "), "nested more than 32 deep"},
      {full_of("", "- "), "nested more than 32 deep"},
      {full_of("", "? "), "nested more than 32 deep"},
      {full_of("[", "a,"), "more than 250000 values"},
      {full_of("[", ","), "more than 250000 values"},
      {full_of("{", ":,"), "more than 250000 values"},
      {full_of("", "-\n"), "more than 250000 values"}};
  for (const auto& [text, words] : cases) {
    SCOPED_TRACE(text.substr(0, 10) + "..." + text.substr(text.size() - 10));
    expect_refusal_within_limit("check", folder.write("a.yaml", text), words);
  }
  const std::string huge = folder.write("huge", "");
  std::filesystem::resize_file(huge, 4096 * mebibyte);
  expect_refusal_within_limit("run", huge, "over 1048576 bytes");
  expect_refusal_within_limit("check",
                              folder.write("a.yaml", "endpoints: {}\nhttp: {credentials: huge}"),
                              "huge: the file");
}

TEST_F(Files, AnEdsPastALimitIsRefusedWithin256MiB) {
  const std::string drive = read_text(source_folder() / "tests/data/eds/drive.eds");
  const auto numbered = [](int first, int last, std::string_view pattern) {
    std::string text;
    for (int number = first; number <= last; ++number) {
      text += fmt::format(fmt::runtime(pattern), number, number + 1);
    }
    return text;
  };
  const std::string nested = with(drive, ", Assem2,", ", Assem10,") + "[Assembly]\n";
  const std::string five_each = "Assem{0} = ,,,,," + repeated(", ,Assem{1}", 55) + ";\n";
  const std::vector<std::pair<std::string, std::string>> cases{
      {drive + repeated("\x80", 8 * mebibyte), "over the limit of 8388608 bytes"},
      {drive + "A=" + repeated("\x80\x80\x80\x80\x80\x80\x80,", 8'300'000), "1000000 fields"},
      {drive + numbered(1, 100'000, "[{}]A=,,,,,,,,,;"), "more than 100000 entries"},
      {drive + "A=" + repeated("{", 8'000'000), "the braces do not match"},
      {drive + numbered(10, 1040, R"(Connection{}=0,0,,,,,,,,,,,,,"20 04";)"),
       "more than 1024 connections"},
      {nested + numbered(10, 40, "Assem{} = ,,,,,, ,Assem{};\n"), "more than 16 deep"},
      {nested + "Assem20 = ,,0;\n" + numbered(10, 19, five_each), "more than 1000000 members"}};
  for (const auto& [text, words] : cases) {
    expect_refusal_within_limit("eds import", folder.write("a.eds", text), words);
  }
  const std::string huge = folder.write("huge", "");
  std::filesystem::resize_file(huge, 4096 * mebibyte);
  expect_refusal_within_limit("eds import", huge, "over the limit of 8388608 bytes");
}

TEST_F(Files, ANamedPipeIsRefusedWhereverAFileIsExpected) {
  const std::string pipe = named_pipe("state.yaml");
  const std::vector<std::vector<std::string>> commands{
      {"check", pipe},
      {"run", pipe},
      {"eds", "import", pipe},
      {"add-token", pipe, "anna"},
      {"check", folder.write("a", "http: {credentials: state.yaml}\nendpoints: {}")},
      {"check", folder.write("b", "state_dir: .\nendpoints: {}")}};
  for (std::vector<std::string> command : commands) {
    command.insert(command.begin(), fieldmux_binary());
    ASSERT_THAT(run(command).output, HasSubstr("it is a named pipe")) << command.back();
  }
  EXPECT_THAT(
      check("endpoints: {m: {type: devicenet_master, devices: [{eds: state.yaml}]}}").output,
      HasSubstr("not a regular file"));

  Gateway gateway("endpoints: {}");
  gateway.configure(fmt::format(
      "http: {{listen: $http, tls: {{certificate: {0}, key: {0}}}}}\nendpoints: {{}}", pipe));
  EXPECT_THAT(api(gateway, "POST /config/reload").dump(), HasSubstr("not a regular file"));
  std::filesystem::rename(pipe, gateway.file());
  EXPECT_THAT(api(gateway, "POST /config/reload").dump(), HasSubstr("it is a named pipe"));
}

TEST_F(Files, AShellsPipeIsReadUnlessItDoesNotEnd) {
  const auto through_pipe = [](const std::string& script) {
    return run({"bash", "-c", script, fieldmux_binary()}).output;
  };
  EXPECT_THAT(through_pipe(R"("$0" check <("$0" init i7540d))"), HasSubstr("No mistakes"));
  // The writer goes on until the reader has gone.
  EXPECT_THAT(through_pipe(R"(while echo; do sleep 0.2; done | "$0" check /dev/stdin)"),
              HasSubstr("has not ended within 5 s"));
}

TEST(Log, IsValidUtf8WhateverAUserSends) {
  Gateway gateway("endpoints: {}");
  const std::string odd = gateway.folder().path() / "\xC3\xA9\xFF\xC2\x9B\xE2\x80\xAE";
  std::filesystem::copy(gateway.folder().path(), odd);
  gateway.stop();
  Process process({fieldmux_binary(), "run", odd + "/gateway.yaml"});
  ASSERT_BECOMES(http_get(gateway.port("http"), "/readyz").status, 200);
  // Both a quoted word and a line are cut at some length, here inside a character.
  std::filesystem::rename(
      gateway.folder().write("next", "x" + repeated("é", 100) + ": 1\nendpoints: {}"),
      odd + "/gateway.yaml");
  EXPECT_THAT(api(gateway, "POST /config/reload").dump(), HasSubstr("éé...'"));
  for (const std::string start : {"", "x"}) {
    std::filesystem::rename(
        gateway.folder().write("next", fmt::format("endpoints: {{}}\nhttp: {{credentials: {}}}",
                                                   start + repeated("é/é", 1000))),
        odd + "/gateway.yaml");
    EXPECT_EQ(api(gateway, "POST /config/reload")["code"], 400);
  }
  EXPECT_EQ(process.stop(), 0);
  const std::string log = process.output();
  EXPECT_THAT(log, HasSubstr(R"(/é\xFF\x9B\u202E/gateway.yaml)"));
  EXPECT_THAT(log, Not(testing::ContainsRegex("[^\n]{1200}")));
  EXPECT_EQ(run({"iconv", "-f", "UTF-8", "-t", "UTF-16", gateway.folder().write("log", log)}).code,
            0);
}

}  // namespace
}  // namespace fieldmux::test::files_test
