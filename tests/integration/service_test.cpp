// What systemd and a collector of logs see of the process.
#include <fmt/core.h>
#include <gmock/gmock.h>
#include <sys/ptrace.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <sys/wait.h>

#include "tests/rig/gateway.hpp"

namespace fieldmux::test::service_test {
namespace {

using testing::ContainsRegex;
using testing::HasSubstr;
using testing::Not;

constexpr std::string_view no_endpoints = "endpoints: {}";
constexpr std::string_view fed = "WATCHDOG=1";

/// Plays systemd's end of NOTIFY_SOCKET.
class Manager {
 public:
  /// With the prefix "@", the socket is in the abstract namespace.
  explicit Manager(const std::string& prefix = "")
      : name_(prefix + (folder_.path() / "notify").string()) {
    sockaddr_un address{.sun_family = AF_UNIX};
    name_.copy(address.sun_path + prefix.size(), name_.size(), prefix.size());
    const auto size = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + name_.size());
    EXPECT_EQ(::bind(socket_.descriptor(), reinterpret_cast<const sockaddr*>(&address), size), 0);
  }

  std::string variable() const { return "NOTIFY_SOCKET=" + name_; }
  std::string next() { return std::string(text_of(socket_.read_some())); }

 private:
  ScratchFolder folder_;
  std::string name_;
  Wire socket_{::socket(AF_UNIX, SOCK_DGRAM, 0)};
};

pid_t thread_named(pid_t process, const std::string& name) {
  for (const auto& task :
       std::filesystem::directory_iterator(fmt::format("/proc/{}/task", process))) {
    if (read_text(task.path() / "comm") == name + "\n") {
      return std::stoi(task.path().filename());
    }
  }
  return 0;
}

TEST(Systemd, HearsOfTheStartOfEachReloadAndOfTheStop) {
  Manager manager;
  // The watchdog is another process's, so none of its messages may come between.
  Gateway gateway(no_endpoints,
                  {"env", manager.variable(), "WATCHDOG_USEC=1000", "WATCHDOG_PID=1"});
  EXPECT_EQ(manager.next(), "READY=1");

  gateway.configure("endpoints: 5");
  ::kill(gateway.process().id(), SIGHUP);
  EXPECT_EQ(manager.next(), "RELOADING=1");
  EXPECT_EQ(manager.next(), "READY=1");
  EXPECT_EQ(gateway.metric("fieldmux_config_reload_ok"), 0);

  gateway.stop();
  EXPECT_EQ(manager.next(), "STOPPING=1");
}

TEST(Systemd, TheWatchdogIsFedOnlyWhileTheFieldLoopTurns) {
  Manager manager("@");
  Gateway gateway(no_endpoints, {"env", manager.variable(), "WATCHDOG_USEC=800000"});
  EXPECT_EQ(manager.next(), "READY=1");
  EXPECT_EQ(manager.next(), fed);

  const pid_t field = thread_named(gateway.process().id(), "field");
  ASSERT_EQ(::ptrace(PTRACE_SEIZE, field, nullptr, nullptr), 0);
  ::ptrace(PTRACE_INTERRUPT, field, nullptr, nullptr);
  ::waitpid(field, nullptr, __WALL);
  const std::string stuck = "STATUS=the field loop is stuck";
  EXPECT_EQ(settled([&] { return manager.next(); }, stuck), stuck);
  EXPECT_EQ(manager.next(), stuck);
  EXPECT_EQ(manager.next(), stuck);
  ::ptrace(PTRACE_DETACH, field, nullptr, nullptr);

  ASSERT_BECOMES(manager.next(), "WATCHDOG=1\nSTATUS=");
  EXPECT_EQ(manager.next(), fed);
}

TEST(Systemd, ASocketThatIsNotThereIsLoggedAndStopsNothing) {
  const ScratchFolder folder;
  const Gateway gateway(no_endpoints, {"env", "NOTIFY_SOCKET=" + folder.path().string() + "/none"});
  ASSERT_EVENTUALLY(gateway.has_logged("warning systemd: cannot send to NOTIFY_SOCKET"));
}

TEST(LogFormat, JsonStaysJsonWhateverTheWords) {
  // A file's name may hold any bytes, and this one gets into the log.
  Gateway gateway("log_format: json\nendpoints: {}");
  const std::string odd = gateway.folder().path() / "\xC3\xA9\"\\\t\xFF";
  std::filesystem::create_directory(odd);
  const std::string file = odd + "/gateway.yaml";
  gateway.stop();
  std::filesystem::rename(gateway.file(), file);
  std::filesystem::rename(gateway.folder().path() / "credentials", odd + "/credentials");
  Process process({fieldmux_binary(), "run", file});
  ASSERT_EVENTUALLY(process.output().find("is running") != std::string::npos);
  std::filesystem::remove(file);
  ::kill(process.id(), SIGHUP);
  ASSERT_EVENTUALLY(process.output().find("gateway.yaml") != std::string::npos);
  EXPECT_EQ(process.stop(), 0);

  const Finished parsed = run({"/usr/bin/python3", "-c", R"(
import datetime, json, sys
for line in map(json.loads, open(sys.argv[1], encoding="utf-8")):
    age = datetime.datetime.now(datetime.UTC) - datetime.datetime.fromisoformat(line["time"])
    assert abs(age.total_seconds()) < 600
    print(line["level"], line["source"], ascii(line["message"])))",
                               gateway.folder().write("log", process.output())});
  EXPECT_EQ(parsed.code, 0) << parsed.output;
  EXPECT_THAT(parsed.output, HasSubstr("info fieldmux 'stopping'\n"));
  EXPECT_THAT(parsed.output, HasSubstr("error reload "));
  EXPECT_THAT(parsed.output, HasSubstr(R"(/\xe9"\\\\x09\\xFF/gateway.yaml)"));
}

TEST(LogFormat, TheJournalGetsPrioritiesUntilAReloadChoosesOtherwise) {
  Gateway gateway(
      no_endpoints,
      {"sh", "-c", R"sh(JOURNAL_STREAM=$(stat -Lc %d:%i /dev/stderr) exec "$@")sh", "sh"});
  ASSERT_EVENTUALLY(gateway.has_logged("<6>fieldmux: version"));
  gateway.configure("log_format: xml\nendpoints: {}");
  ::kill(gateway.process().id(), SIGHUP);
  ASSERT_EVENTUALLY(gateway.has_logged("\n<3>reload: refused"));

  gateway.configure("log_format: text\nendpoints: {}");
  ::kill(gateway.process().id(), SIGHUP);
  ASSERT_EVENTUALLY(gateway.has_logged("Z info reload: applied"));
}

TEST(LogFormat, AJournalStreamThatIsNotStderrChangesNothing) {
  Gateway gateway(no_endpoints, {"env", "JOURNAL_STREAM=8:12345"});
  gateway.stop();
  EXPECT_THAT(gateway.log(), ContainsRegex("^[0-9-]{10}T[0-9:]{8}\\.[0-9]{3}Z info [a-z]+: "));
  EXPECT_THAT(gateway.log(), Not(HasSubstr("<6>")));
}

}  // namespace
}  // namespace fieldmux::test::service_test
