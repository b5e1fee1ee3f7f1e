// What is configured remotely, against kills, edits and failing disks.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include "tests/rig/i7540d.hpp"
#include "tests/rig/trace.hpp"

namespace fieldmux::test::saved_state_test {
namespace {

namespace fs = std::filesystem;
using testing::AnyOf;
using testing::ContainsRegex;
using testing::HasSubstr;
using Words = std::vector<std::string>;

constexpr std::string_view box = R"(
state_dir: state
can_buses: {can: {driver: virtual, bitrate: 125k}}
endpoints:
  box: {type: can_server, bus: can, dialect: i7540d, listen: $can, control: $control,
        remote_config: true})";

/// Each differs from the others in two sections: the bus's bitrate and the endpoint's filter.
constexpr std::string_view from_file = "141400000000FFFFFFFF00";
constexpr std::string_view first = "141511111111FFFFFFFF00";
constexpr std::string_view second = "141622222222FFFFFFFF00";

std::string set(Gateway& gateway, std::string_view settings) {
  return ask(gateway, fmt::format("99$P1{}\r", settings));
}

std::string get(Gateway& gateway) { return ask(gateway, "99#P1\r"); }

fs::path state_file(const Gateway& gateway) { return gateway.folder().path() / "state/state.yaml"; }

std::string replaced(std::string_view text, std::string_view from, std::string_view to) {
  return std::string(text).replace(text.find(from), from.size(), to);
}

class TracedState : public testing::Test {
 protected:
  void SetUp() override {
    if (const Trace trace(gateway_, {"-e", "trace=none"}); !trace.is_attached()) {
      GTEST_SKIP() << "strace cannot attach here: " << trace.text();
    }
    ASSERT_EQ(set(gateway_, first), "OK");
  }

  Gateway gateway_{box};
};

TEST_F(TracedState, IsSyncedRenamedAndSyncedAgainBeforeTheReply) {
  const Trace trace(gateway_, {"-e", "trace=fsync,/^rename,sendto"});
  ASSERT_EQ(set(gateway_, second), "OK");
  ASSERT_EVENTUALLY(trace.text().find("\"OK\"") != std::string::npos);
  EXPECT_THAT(trace.text(), ContainsRegex("fsync[^\n]*state.yaml.new>.*rename[^\n]*state.yaml\".*"
                                          "fsync[^\n]*/state>.*sendto[^\n]*\"OK\""));
}

TEST_F(TracedState, ADiskThatHangsHoldsUpNothingButTheReply) {
  Wire sender = join(gateway_);
  Wire receiver = join(gateway_);
  Wire control = Wire::connect(gateway_.port("control"));
  {
    const Trace trace(gateway_, {"-e", "trace=fsync", "-e", "inject=fsync:delay_enter=300s"});
    control.send_text(fmt::format("99$P1{}\r", second));
    ASSERT_EVENTUALLY(trace.text().find("fsync(") != std::string::npos);
    sender.send_text("t0010\r");
    EXPECT_EQ(receiver.read_through("\r"), "t0010\r");
    EXPECT_EQ(get(gateway_), first);
    const auto control_loop_turns = [&] {
      return gateway_.metric("fieldmux_loop_delay_seconds_count", {"loop=control"});
    };
    const double turns = control_loop_turns();
    ASSERT_EVENTUALLY(control_loop_turns() > turns);
    EXPECT_THAT(control.read_some(0s), testing::IsEmpty());
  }
  EXPECT_EQ(control.read_text(2), "OK");
}

TEST_F(TracedState, AKillAtEachStepOfASaveLeavesTheOldStateOrTheNew) {
  const std::string draft = state_file(gateway_).string() + ".new";
  const std::string folder = state_file(gateway_).parent_path();
  const std::vector<std::pair<std::string, std::string>> steps{
      {"openat", draft}, {"write", draft},    {"fsync", draft},
      {"close", draft},  {"/^rename", draft}, {"fsync", folder}};
  for (const auto& [call, path] : steps) {
    SCOPED_TRACE(fmt::format("{} {}", call, path));
    const Trace trace(gateway_, {"-P", path, "-e", "inject=" + call + ":signal=KILL"});
    EXPECT_EQ(set(gateway_, second), "");
    gateway_.stop(SIGKILL);
    gateway_.start();
    EXPECT_EQ(get(gateway_), path == folder ? second : first);
  }
}

TEST_F(TracedState, ASaveThatFailsAtTheLastStepTakesTheBitrateBack) {
  const std::string before = read_text(state_file(gateway_));
  const Trace trace(gateway_, {"-e", "trace=/^rename", "-e", "inject=/^rename:error=EIO"});
  EXPECT_EQ(set(gateway_, second), "ERROR");
  ASSERT_EVENTUALLY(gateway_.has_logged("the bitrate is now 500000"));
  EXPECT_EQ(get(gateway_), first);
  EXPECT_EQ(read_text(state_file(gateway_)), before);
}

TEST(SavedState, AKillAmidManySavesNeverMixesThem) {
  Gateway gateway(box);
  ASSERT_EQ(set(gateway, first), "OK");
  for (std::size_t replies = 1; replies < 6; ++replies) {
    Wire control = Wire::connect(gateway.port("control"));
    for (int count = 0; count < 20; ++count) {
      control.send_text(fmt::format("99$P1{}\r99$P1{}\r", second, first));
    }
    ASSERT_THAT(control.read_text(2 * replies), ContainsRegex("^(OK)+$"));
    gateway.stop(SIGKILL);
    gateway.start();
    EXPECT_THAT(get(gateway), AnyOf(first, second));
  }
}

TEST(SavedState, WinsOverTheFileUntilItsSectionIsEdited) {
  Gateway gateway(box);
  ASSERT_EQ(set(gateway, first), "OK");
  gateway.stop(SIGKILL);
  gateway.start();
  EXPECT_EQ(get(gateway), first);
  gateway.stop();

  const std::string saved = read_text(state_file(gateway));
  gateway.configure(replaced(box, "125k", "50k"));
  EXPECT_THAT(run({fieldmux_binary(), "check", gateway.file()}).output,
              HasSubstr("can: has changed"));
  EXPECT_EQ(read_text(state_file(gateway)), saved);
  gateway.start();
  EXPECT_EQ(get(gateway), "141211111111FFFFFFFF00");
  ASSERT_EVENTUALLY(gateway.has_logged("can has changed in the configuration file, so the file"));
  ASSERT_BECOMES(gateway.metric("fieldmux_state_saves_total", {"outcome=saved"}), 1);
  EXPECT_EQ(read_text(gateway.folder().path() / "state/state.backup-1.yaml"), saved);
}

TEST(SavedState, ADamagedOrNewerFileStopsStartUpAndStaysAsItIs) {
  Gateway gateway(box);
  ASSERT_EQ(set(gateway, first), "OK");
  gateway.stop();
  const std::string good = read_text(state_file(gateway));
  const std::map<std::string, std::string> cases{
      {"", "damaged"},
      {std::string(good.size(), '\0'), "damaged"},
      {good.substr(0, good.size() / 2), "damaged"},
      {replaced(good, "250000", "500000"), "damaged"},
      {"version: 2\nshape: unknown\n", "version 2, from a newer release"}};
  for (const auto& [text, words] : cases) {
    const std::string file = gateway.folder().write("state/state.yaml", text);
    const Finished result = run({fieldmux_binary(), "run", gateway.file()});
    EXPECT_EQ(result.code, 2);
    EXPECT_THAT(result.output, testing::AllOf(testing::StartsWith(file + ":"), HasSubstr(words)));
    EXPECT_EQ(read_text(file), text);
  }
}

void expect_no_change(Gateway& gateway, std::string_view settings, std::string_view cause) {
  EXPECT_EQ(set(gateway, second), "ERROR");
  EXPECT_EQ(get(gateway), settings);
  ASSERT_EVENTUALLY(gateway.has_logged(cause));
  EXPECT_FALSE(gateway.has_logged("the bitrate is now 500000"));
}

TEST(SavedState, ALimitOnFileSizeFailsTheCommandAndNotTheProcess) {
  Gateway gateway(box);
  const std::string id = std::to_string(gateway.process().id());
  ASSERT_EQ(run({"prlimit", "--pid", id, "--fsize=100:"}).code, 0);
  EXPECT_EQ(set(gateway, second), "ERROR");
  EXPECT_EQ(get(gateway), from_file);
  EXPECT_TRUE(fs::is_empty(state_file(gateway).parent_path()));
}

TEST(SavedState, AFullOrReadOnlyDiskFailsTheCommandAndChangesNothing) {
  const ScratchFolder disk;
  const std::string path = disk.path();
  const Words small_disk{
      "unshare", "--mount", "sh", "-c", R"(mount -t tmpfs -o size=128k none "$0" && exec "$@")",
      path};
  Words trial = small_disk;
  trial.emplace_back("true");
  if (const Finished tried = run(trial); tried.code != 0) {
    GTEST_SKIP() << "no mount namespace can be made here: " << tried.output;
  }
  Gateway gateway(replaced(box, "dir: state", "dir: " + path), small_disk);
  const auto inside = [&](const std::string& script) {
    const std::string id = std::to_string(gateway.process().id());
    return run({"nsenter", "--mount", "--target", id, "sh", "-c", script, path}).output;
  };
  ASSERT_EQ(set(gateway, first), "OK");
  const std::string look = R"(cd "$0" && ls state* && cat state.yaml)";
  const std::string before = inside(look);
  ASSERT_THAT(before, HasSubstr("bitrate: 250000"));

  inside(R"(head -c 200000 /dev/zero >"$0/filler")");
  expect_no_change(gateway, first, "state.yaml: No space left on device");
  inside(R"(rm "$0/filler" && mount -o remount,ro "$0")");
  expect_no_change(gateway, first, "state.yaml: Read-only file system");
  EXPECT_EQ(inside(look), before);
  EXPECT_EQ(gateway.metric("fieldmux_state_saves_total", {"outcome=failed"}), 2);

  inside(R"(mount -o remount,rw "$0")");
  EXPECT_EQ(set(gateway, second), "OK");
}

}  // namespace
}  // namespace fieldmux::test::saved_state_test
