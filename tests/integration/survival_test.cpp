// The real process against kills, and against running out of disk, descriptors and threads.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include <atomic>
#include <fstream>
#include <random>
#include <set>

#include "tests/rig/api.hpp"
#include "tests/rig/enip_plc.hpp"
#include "tests/rig/i7540d.hpp"
#include "tests/rig/no_descriptors.hpp"

namespace fieldmux::test::survival_test {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;
using testing::Not;

constexpr std::string_view get_timeout = "0E 03 20 F5 24 01 30 0D";
constexpr std::string_view set_timeout = "10 03 20 F5 24 01 30 0D ";

std::string plant(const std::string& adapter) {
  return fmt::format(R"(
state_dir: state
client_loops: 1
can_buses: {{can: {{driver: virtual, bitrate: 125k}}, dnet: {{driver: virtual}}}}
images: {{line: {{input_bytes: 8192, output_bytes: 2}}, rack: {{}}, spare: {{input_bytes: 100}}}}
endpoints:
  scada: {{type: modbus_server, listen: $modbus, units: {{1: {{image: line}}}}}}
  box: {{type: can_server, bus: can, dialect: i7540d, listen: $can, control: $control,
        remote_config: true}}
  plc: {{type: enip_adapter, address: {}, image: rack, remote_config: true, idle_timeout: 100s}}
  scanner: {{type: devicenet_master, bus: dnet, image: line,
            devices: [{{mac: 1, poll: {{input: {{bytes: 2}}}}}}]}}
)",
                     adapter);
}

/// One way of configuring remotely. It takes a setting through numbered steps, from 0 in the file.
struct Way {
  const char* name;
  /// Whether the step was acknowledged.
  std::function<bool(int step)> take;
  std::function<bool(int step)> is_at;
  int step = 0;
};

Way control_port(Gateway& gateway) {
  // Each step changes two sections: the bus's bitrate and the endpoint's filter.
  const auto settings = [](int step) {
    return fmt::format("141{}{:08X}FFFFFFFF00", 4 + step % 2, step);
  };
  return {"the control port",
          [=, &gateway](int step) { return ask(gateway, "99$P1" + settings(step) + "\r") == "OK"; },
          [=, &gateway](int step) { return ask(gateway, "99#P1\r") == settings(step); }};
}

Way inactivity_timeout(const std::string& adapter) {
  const auto seconds = [](int step) {
    const int value = 100 + step % 3000;
    return fmt::format("{:02X} {:02X}", value & 0xFF, value >> 8);
  };
  return {"EtherNet/IP",
          [=](int step) {
            return EnipClient(adapter).ask(std::string(set_timeout) + seconds(step)) ==
                   "90 00 00 00";
          },
          [=](int step) {
            return EnipClient(adapter).ask(get_timeout) == "8E 00 00 00 " + seconds(step);
          }};
}

/// An odd step adds the next node, and an even one removes the node before it.
Way device_edits(Gateway& gateway) {
  const auto mac = [](int step) { return std::to_string(1 + step / 2 % 63); };
  const auto take = [=, &gateway](int step) {
    const Json entry{{"entry", fmt::format("{{mac: {0}, poll: {{input: {{bytes: 2, at: {0}0}}}}}}",
                                           mac(step + 1))}};
    return (step % 2 == 1
                ? api(gateway, "POST /endpoints/scanner/devices", entry.dump())
                : api(gateway, "DELETE /endpoints/scanner/devices/" + mac(step - 1)))["code"] ==
           200;
  };
  const auto is_at = [=, &gateway](int step) {
    std::set<std::string> listed;
    const Json scanner = named(api(gateway, "GET /status")["endpoints"], "scanner");
    for (const Json& device : scanner.at("devices")) {
      listed.insert(device.at("name").get<std::string>());
    }
    return listed == std::set{mac(step), mac(step + 1)};
  };
  return {"device edits", take, is_at};
}

Way new_files(Gateway& gateway) {
  const auto text = [first = read_text(gateway.file())](int step) {
    return std::string(first).replace(first.find("100}"), 3, std::to_string(100 + step));
  };
  return {"new files",
          [=, &gateway](int step) {
            return api(gateway, "PUT /config", Json{{"text", text(step)}}.dump())["code"] == 200;
          },
          [=, &gateway](int step) {
            return api(gateway, "GET /config")["text"] == text(step) &&
                   hex(api(gateway, "GET /images/spare/inputs").value("hex", "")).size() ==
                       100U + step;
          }};
}

std::vector<Way> ways_into(Gateway& gateway, const std::string& adapter) {
  return {control_port(gateway), inactivity_timeout(adapter), device_edits(gateway),
          new_files(gateway)};
}

/// A connection that breaks acknowledges nothing.
bool advance(Way& way) {
  try {
    if (way.take(way.step + 1)) {
      ++way.step;
      return true;
    }
    return false;
  } catch (const std::runtime_error&) {
    return false;
  }
}

void expect_each_at_its_step(const std::vector<Way>& ways) {
  for (const Way& way : ways) {
    EXPECT_TRUE(way.is_at(way.step)) << way.name << " is not at step " << way.step;
  }
}

bool is_served(ModbusClient& client) { return client.ask("03 0000 0001") == "03 02 00 00"; }

/// Connects clients until one is refused.
std::vector<ModbusClient> crowd_in(Gateway& gateway) {
  std::vector<ModbusClient> clients;
  while (clients.size() < 200 && is_served(clients.emplace_back(gateway.modbus()))) {
  }
  return clients;
}

/// The rig takes a restarted actor or an exit code for a fault, so it is given a new process.
void excuse(Gateway& gateway, int exit_code) {
  EXPECT_EQ(gateway.process().stop(), exit_code) << gateway.log();
  EXPECT_FALSE(gateway.has_logged("Sanitizer")) << gateway.log();
  gateway.start();
}

class Survival : public testing::Test {
 protected:
  std::string with_listeners(int count) const {
    std::string text = plant(adapter);
    for (int index = 0; index < count; ++index) {
      text += fmt::format(
          "  s{0}: {{type: modbus_server, listen: $s{0}, units: {{1: {{image: line}}}}}}\n", index);
    }
    return text;
  }

  const std::string adapter = new_loopback_address();
  std::vector<ModbusClient> crowd;
};

TEST_F(Survival, TwoHundredKillsDuringRemoteConfigurationLoseNothingAcknowledged) {
  Gateway gateway(plant(adapter));
  std::vector<Way> ways = ways_into(gateway, adapter);
  std::mt19937 random(std::random_device{}());
  int saved_unanswered = 0;
  for (std::size_t kill = 0; kill < 200 && !HasFailure(); ++kill) {
    Way& way = ways[kill % ways.size()];
    SCOPED_TRACE(fmt::format("kill {}, during {}", kill, way.name));
    const TimePoint began = Clock::now();
    ASSERT_TRUE(advance(way));
    const Duration one_step = Clock::now() - began;
    {
      const std::jthread client([&] {
        while (advance(way)) {
        }
      });
      // The kill falls anywhere in the next few steps, however fast this machine takes them.
      std::this_thread::sleep_for(one_step * (random() % 300) / 100);
      gateway.stop(SIGKILL);
    }
    gateway.start();
    // The status lists a node once its actor runs, and all do by the master's first frame.
    ASSERT_EVENTUALLY(gateway.metric("fieldmux_can_frames_total", {"bus=dnet"}) > 0);
    if (way.is_at(way.step + 1)) {
      ++way.step;
      ++saved_unanswered;
    }
    expect_each_at_its_step(ways);
  }
  fmt::print("{} steps were kept; {} kills fell between a save and its reply\n",
             ways[0].step + ways[1].step + ways[2].step + ways[3].step, saved_unanswered);
}

TEST_F(Survival, AnInactivityTimeoutIsSavedBeforeItsReplyAndLaterRequestsWait) {
  Gateway gateway(plant(adapter));
  EnipClient client(adapter);
  const auto reply = [&] {
    return to_hex(unpack_items(Encapsulated::read(client.wire()).payload)[0xB2]);
  };
  {
    const Trace trace(gateway, {"-e", "trace=fsync", "-e", "inject=fsync:delay_enter=300s"});
    if (!trace.is_attached()) {
      GTEST_SKIP() << "strace cannot attach here: " << trace.text();
    }
    for (const std::string& request :
         {std::string(set_timeout) + "0000", std::string(get_timeout)}) {
      Encapsulated{0x6F, client.session(), pack_items({{0, {}}, {0xB2, hex(request)}})}.write(
          client.wire());
    }
    ASSERT_EVENTUALLY(trace.text().find("fsync(") != std::string::npos);
    EXPECT_EQ(EnipClient(adapter).ask(get_timeout), "8E 00 00 00 64 00");
    EXPECT_THAT(client.wire().read_some(0s), testing::IsEmpty());
  }
  EXPECT_EQ(reply(), "90 00 00 00");
  EXPECT_EQ(reply(), "8E 00 00 00 00 00");
  EXPECT_EQ(api(gateway, "POST /config/reload")["stopped"], Json::array());
  gateway.stop(SIGKILL);
  gateway.start();
  EXPECT_EQ(EnipClient(adapter).ask(get_timeout), "8E 00 00 00 00 00");
}

TEST_F(Survival, AFullDiskRefusesEveryWayOfConfiguringAndStopsNoTraffic) {
  const ScratchFolder disk;
  const std::string mount = R"(mount -t tmpfs -o size=128k none "$0")";
  if (const Finished tried = run({"unshare", "-rm", "sh", "-c", mount, disk.path()});
      tried.code != 0) {
    GTEST_SKIP() << "no mount namespace can be made here: " << tried.output;
  }
  // The configuration, the saved state and the log are all on the small disk.
  Gateway gateway(
      plant(adapter),
      {"unshare", "-rm", "sh", "-c",
       mount + R"( && cp "${3%/*}"/* "$0" && exec "$1" run "$0/gateway.yaml" 2>>"$0/log")",
       disk.path()});
  const fs::path inside =
      fmt::format("/proc/{}/root{}", gateway.process().id(), disk.path().string());
  std::vector<Way> ways = ways_into(gateway, adapter);
  ModbusClient client = gateway.modbus();
  ASSERT_TRUE(std::ranges::all_of(ways, advance));
  std::ofstream(inside / "log", std::ios::app) << std::string(200'000, '\n');
  for (Way& way : ways) {
    const std::size_t seen = api(gateway, "GET /events")["events"].size();
    EXPECT_FALSE(advance(way)) << way.name;
    const Json events = api(gateway, fmt::format("GET /events?after={}", seen));
    EXPECT_THAT(events.dump(), HasSubstr("No space left on device")) << way.name;
    EXPECT_TRUE(is_served(client));
  }
  expect_each_at_its_step(ways);

  fs::resize_file(inside / "log", 0);
  EXPECT_TRUE(std::ranges::all_of(ways, advance));
  expect_each_at_its_step(ways);
  ASSERT_EVENTUALLY(read_text(inside / "log").find("applied a new") != std::string::npos);
}

TEST_F(Survival, WithNoDescriptorASaveAndAReloadFailInPlainWordsAndTrafficGoesOn) {
  Gateway gateway(plant(adapter));
  std::vector<Way> ways = ways_into(gateway, adapter);
  ASSERT_TRUE(std::ranges::all_of(ways, advance));
  ModbusClient client = gateway.modbus();
  Wire control = Wire::connect(gateway.port("control"));
  ASSERT_TRUE(is_served(client));
  ASSERT_THAT(ask(control, "99#P1\r"), testing::StartsWith("141"));

  std::optional<NoDescriptors> shortage(gateway);
  EXPECT_EQ(ask(control, "99$P1141622222222FFFFFFFF00\r"), "ERROR");
  ASSERT_EVENTUALLY(gateway.has_logged("nothing was saved"));
  EXPECT_THAT(gateway.log(), testing::ContainsRegex("nothing was saved[^\n]*Too many open files"));
  EXPECT_THAT(gateway.log(), Not(HasSubstr("add-user")));
  ::kill(gateway.process().id(), SIGHUP);
  ASSERT_EVENTUALLY(gateway.has_logged("gateway.yaml:1:1: cannot read the file: Too many open"));
  EXPECT_TRUE(is_served(client));

  shortage.reset();
  expect_each_at_its_step(ways);
  EXPECT_TRUE(std::ranges::all_of(ways, advance));
}

TEST_F(Survival, AStateFileThatCannotBeReadFailsASaveWithTheCause) {
  Gateway gateway(plant(adapter));
  fs::create_directories(gateway.folder().path() / "state/state.yaml");
  Way way = control_port(gateway);
  EXPECT_FALSE(advance(way));
  ASSERT_EVENTUALLY(gateway.has_logged("state.yaml: cannot read the file: Is a directory"));
}

TEST_F(Survival, AnActorThatThrowsIsRestartedWhileOtherTrafficGoesOn) {
  Gateway gateway(plant(adapter), {"prlimit", "--nofile=100:100"});
  ModbusClient client = gateway.modbus();
  Wire sender = join(gateway);
  Wire receiver = join(gateway);
  std::optional<NoDescriptors> shortage;
  shortage.emplace(
      gateway, "fcntl", [&] { crowd = crowd_in(gateway); }, [&] { crowd.clear(); });
  // A listener takes one descriptor to bind, and its actor throws if it cannot have a second. The
  // reserve is enough for ten of the first kind, but not of both.
  gateway.configure(with_listeners(10));
  ::kill(gateway.process().id(), SIGHUP);
  ASSERT_EVENTUALLY(gateway.has_logged("failed: dup: Too many open files"));
  ASSERT_EVENTUALLY(!is_served(client) || gateway.has_logged(" in 0.2 s"));
  EXPECT_TRUE(is_served(client));
  sender.send_text("t0010\r");
  EXPECT_EQ(receiver.read_through("\r"), "t0010\r");

  shortage.reset();
  ASSERT_BECOMES(gateway.metric("fieldmux_connections", {"endpoint=scada"}), 1);
  for (int index = 0; index < 10; ++index) {
    ModbusClient late = gateway.modbus(fmt::format("s{}", index));
    EXPECT_TRUE(is_served(late)) << index;
  }
  EXPECT_GE(gateway.metric("fieldmux_actor_restarts_total"), 3);
  EXPECT_EQ(gateway.metric("fieldmux_actor_restarts_total", {"actor=scada"}), 0);
  excuse(gateway, 0);
}

TEST_F(Survival, AReloadThatNeedsMoreDescriptorsThanAreLeftIsRefused) {
  Gateway gateway(plant(adapter), {"prlimit", "--nofile=100:100"});
  ModbusClient client = gateway.modbus();
  const NoDescriptors shortage(
      gateway, "socket", [&] { crowd = crowd_in(gateway); }, [] {});
  gateway.configure(with_listeners(30));
  EXPECT_THAT(api(gateway, "POST /config/reload").dump(), HasSubstr("Too many open files"));
  EXPECT_TRUE(is_served(client));
}

TEST_F(Survival, AListenerThatAReloadLeavesAloneFollowsTheNewLimitOnDescriptors) {
  Gateway gateway(plant(adapter));
  NoDescriptors::limit(gateway, "100:100");
  ASSERT_EQ(api(gateway, "POST /config/reload")["stopped"], Json::array());
  crowd = crowd_in(gateway);
  EXPECT_THAT(gateway.log(), Not(HasSubstr("cannot accept")));
  EXPECT_EQ(gateway.metric("fieldmux_connections_refused_total", {"reason=descriptors"}), 1);
}

TEST_F(Survival, AFailureOfTheTopSupervisorEndsTheProcess) {
  Gateway gateway("endpoints: {}");
  {
    // A reload needs a thread.
    const Trace trace(gateway, {"-e", "trace=/^clone", "-e", "inject=/^clone:error=EAGAIN"});
    if (!trace.is_attached()) {
      GTEST_SKIP() << "strace cannot attach here: " << trace.text();
    }
    ::kill(gateway.process().id(), SIGHUP);
    ASSERT_EVENTUALLY(!gateway.process().running());
  }
  EXPECT_THAT(gateway.log(), testing::AllOf(HasSubstr("Resource temporarily unavailable"),
                                            HasSubstr("so the process ends")));
  excuse(gateway, 1);
}

}  // namespace
}  // namespace fieldmux::test::survival_test
