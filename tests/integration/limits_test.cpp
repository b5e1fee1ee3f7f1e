// What happens past those limits of docs/reliability.md that no feature's own tests reach.
#include <fcntl.h>
#include <fmt/core.h>
#include <gmock/gmock.h>
#include <sys/stat.h>

#include "tests/rig/api.hpp"
#include "tests/rig/enip_wire.hpp"
#include "tests/rig/terminal.hpp"
#include "tests/rig/trace.hpp"

namespace fieldmux::test::limits_test {
namespace {

using testing::HasSubstr;

/// Calls to the API that are all under way at once.
class Calls {
 public:
  Calls(Gateway& gateway, int count, std::string call, const std::string& body = "") {
    call.insert(call.find('/'), "/api/v1");
    while (count-- > 0) {
      wires_.push_back(Wire::connect(gateway.port("http")));
      wires_.back().send_text(fmt::format(
          "{} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {}\r\nContent-Length: {}\r\n"
          "Connection: close\r\n\r\n{}",
          call, Gateway::token, body.size(), body));
    }
  }

  /// The next answer to arrive, with its header.
  std::string next() {
    std::string answer;
    eventually([&] {
      return std::ranges::any_of(wires_, [&](Wire& wire) {
        answer = text_of(wire.read_some(1ms));
        answer += answer.empty() ? "" : wire.read_text(mebibyte);
        return !answer.empty();
      });
    });
    return answer;
  }

 private:
  static constexpr std::size_t mebibyte = std::size_t{1} << 20;

  std::vector<Wire> wires_;
};

/// Its disk hangs for as long as `hang` lasts.
class SlowDiskLimits : public testing::Test {
 protected:
  void SetUp() override {
    hang.emplace(gateway,
                 std::vector<std::string>{"-P", gateway.file(), "-P",
                                          gateway.folder().path() / "state/state.yaml.new", "-e",
                                          "trace=openat", "-e", "inject=openat:delay_enter=300s"});
    if (!hang->is_attached()) {
      GTEST_SKIP() << "strace cannot attach here: " << hang->text();
    }
  }

  Gateway gateway{R"(
state_dir: state
can_buses: {dnet: {driver: virtual, bitrate: 125k}, can: {driver: virtual}}
images: {memory: {}}
endpoints:
  box: {type: can_server, bus: can, dialect: i7540d, listen: $can, control: $control,
        remote_config: true}
  scada: {type: modbus_server, listen: $modbus, remote_config: true,
          units: {1: {image: memory, profile: i7243d, master: scanner}}}
  scanner: {type: devicenet_master, bus: dnet, image: memory})"};
  std::optional<Trace> hang;
};

TEST_F(SlowDiskLimits, OneReloadTooManyIsRefusedAndTheOthersAreApplied) {
  Calls reloads(gateway, 9, "POST /config/reload");
  EXPECT_THAT(reloads.next(), HasSubstr("too many reloads are waiting"));
  hang.reset();
  for (int count = 0; count < 8; ++count) {
    ASSERT_THAT(reloads.next(), HasSubstr("HTTP/1.1 200"));
  }
}

TEST_F(SlowDiskLimits, OneReaderOfTheConfigurationTooManyIsToldToTryAgain) {
  Calls readers(gateway, 5, "GET /config");
  EXPECT_THAT(readers.next(), HasSubstr("HTTP/1.1 429"));
  hang.reset();
  for (int count = 0; count < 4; ++count) {
    ASSERT_THAT(readers.next(), HasSubstr("HTTP/1.1 200"));
  }
}

TEST_F(SlowDiskLimits, OneCommandOfABoxTooManyIsToldThatItIsBusy) {
  std::vector<ModbusClient> clients;
  // One is being saved, and 64 wait.
  while (clients.size() < 66) {
    clients.emplace_back(gateway.modbus()).send("10 0100 0003 06 40 04 21 01 09C4");
  }
  ASSERT_BECOMES(gateway.metric("fieldmux_profile_commands_total", {"outcome=failed"}), 1);
  hang.reset();
  std::vector<std::string> replies;
  replies.reserve(clients.size());
  for (ModbusClient& client : clients) {
    replies.push_back(client.receive(1));
  }
  EXPECT_EQ(std::ranges::count(replies, "90 06"), 1);
}

TEST_F(SlowDiskLimits, OneChangeOnAControlPortTooManyIsRefused) {
  const auto ask_for_change = [&] {
    Wire client = Wire::connect(gateway.port("control"));
    client.send_text("99$P1140400000000FFFFFFFF00\r");
    return client;
  };
  std::vector<Wire> clients;
  while (clients.size() < 64) {
    clients.push_back(ask_for_change());
  }
  // The port takes no more clients until it gives up on these, whose changes still wait.
  for (Wire& client : clients) {
    ASSERT_TRUE(client.closes());
  }
  ASSERT_EVENTUALLY(ask_for_change().read_text(5) == "ERROR" &&
                    gateway.has_logged("too many changes are waiting"));
  hang.reset();
  ASSERT_BECOMES(ask_for_change().read_text(2), "OK");
}

TEST(Limits, AnHttpRequestThatIsNotFinishedInTimeLosesItsConnection) {
  Gateway gateway("endpoints: {}");
  Wire slow = Wire::connect(gateway.port("http"));
  slow.send_text("GET /healthz HTTP/1.1\r\n");
  EXPECT_TRUE(slow.closes());
  ASSERT_BECOMES(gateway.metric("fieldmux_disconnects_total", {"reason=request_timeout"}), 1);
}

TEST(Limits, ALogThatNobodyReadsLosesLinesAndStallsNothing) {
  const ScratchFolder folder;
  const std::string pipe = folder.path() / "log";
  ASSERT_EQ(::mkfifo(pipe.c_str(), 0600), 0);
  Wire reader(::open(pipe.c_str(), O_RDWR | O_NONBLOCK | O_CLOEXEC));
  ::fcntl(reader.descriptor(), F_SETPIPE_SZ, 4096);
  Gateway gateway("endpoints: {}", {"sh", "-c", R"(exec "$@" 2>"$0")", pipe});
  // Each reload logs twenty of these mistakes.
  std::string mistakes = "endpoints: {}";
  for (int count = 0; count < 30; ++count) {
    mistakes += fmt::format("\nmistake{}: 1", count);
  }
  gateway.configure(mistakes);
  for (int count = 0; count < 100; ++count) {
    ASSERT_EQ(api(gateway, "POST /config/reload")["code"], 400);
  }
  ::kill(gateway.process().id(), SIGHUP);
  const auto lines = std::ranges::count(reader.read_through("SIGHUP"), '\n');
  EXPECT_GT(lines, 1000);
  EXPECT_LT(lines, 1200);

  for (int count = 0; count < 10; ++count) {
    ASSERT_EQ(api(gateway, "POST /config/reload")["code"], 400);
  }
  gateway.stop();
}

/// Her password is "password", hashed with the least work so that hundreds of logins take no time.
void add_anna(Gateway& gateway) {
  gateway.folder().write("credentials",
                         "user anna $argon2id$v=19$m=8,t=1,p=1$53oap2qS/znrh8uAs9c13g"
                         "$Xc/qaticxfiCTV7WXfQxApeN2aTstBFkbqngnh7cf/c\n");
  gateway.stop();
  gateway.start();
}

TEST(Limits, TheOldestLoginSessionMakesRoom) {
  Gateway gateway("endpoints: {}");
  add_anna(gateway);
  std::vector<std::string> tokens;
  while (tokens.size() < 257) {
    tokens.push_back(
        api(gateway, "POST /session", R"({"user": "anna", "password": "password"})", "")
            .at("token"));
  }
  EXPECT_EQ(api(gateway, "POST /config/reload", "", tokens[0])["code"], 401);
  EXPECT_EQ(api(gateway, "POST /config/reload", "", tokens[1])["code"], 200);
}

TEST(Limits, TheOldestFailedLoginIsForgotten) {
  Gateway gateway("endpoints: {}");
  add_anna(gateway);
  const auto fail_from = [&](int number) {
    const std::string address = fmt::format("127.1.{}.{}", number / 256, number % 256);
    const std::string body = R"({"user": "anna", "password": "wrong"})";
    Wire client = Wire::connect(gateway.port("http"), address.c_str());
    client.send_text(
        fmt::format("POST /api/v1/session HTTP/1.1\r\nHost: localhost\r\nContent-Length: {}\r\n"
                    "Content-Type: application/json\r\nConnection: close\r\n\r\n{}",
                    body.size(), body));
    return client.read_text(4096);
  };
  for (int number = 0; number <= 1024; ++number) {
    ASSERT_THAT(fail_from(number), HasSubstr("HTTP/1.1 401"));
  }
  // If its first failure were remembered, this one would double the pause.
  ASSERT_THAT(fail_from(0), HasSubstr("HTTP/1.1 401"));
  EXPECT_THAT(fail_from(0), testing::Not(HasSubstr("try again in 2 s")));
}

TEST(Limits, AScanSaysThatItListsOnlySoManyAdapters) {
  const std::string address = new_loopback_address();
  const std::string listed = new_loopback_address();
  const Wire adapter = bound_socket(SOCK_DGRAM, listed, 44818);
  Gateway gateway(fmt::format(R"(
images: {{line: {{}}}}
endpoints:
  drives: {{type: enip_scanner, address: {}, image: line, adapters: [
    {{host: {}, input: {{instance: 101, bytes: 2}}, output: {{instance: 102, bytes: 2}}}}]}})",
                              address, listed));
  ASSERT_EQ(api(gateway, "POST /endpoints/drives/scan")["code"], 200);
  Packet reply = receive_packet(adapter).value();
  Buffer identity = hex("0100 0C00 2200");
  identity.resize(identity.size() + 0x22);
  reply.data = Encapsulated{0x63, 0, identity}.bytes();
  // Over and over, since the gateway's socket has no room for all of them at once.
  int number = 0;
  const auto answer_and_look = [&] {
    for (const int last = number + 200; number < last; ++number) {
      const std::string device = fmt::format("127.2.{}.{}", number / 256 % 6, number % 256);
      send_packet(bound_socket(SOCK_DGRAM, device, 0), reply);
    }
    return api(gateway, "GET /endpoints/drives/scan")["failure"];
  };
  ASSERT_BECOMES(answer_and_look(), "only the first 1024 devices to answer are listed");
  EXPECT_EQ(api(gateway, "GET /endpoints/drives/scan")["found"].size(), 1024U);
}

TEST(Limits, OneRepeatedFrameTooManyIsRefused) {
  Gateway gateway("can_buses: {can: {driver: virtual}}\nendpoints: {}");
  const auto repeat = [&] {
    return api(gateway, "POST /buses/can/frames", R"({"id": 1, "period_ms": 1000})");
  };
  for (int count = 0; count < 16; ++count) {
    ASSERT_EQ(repeat()["code"], 200);
  }
  EXPECT_THAT(repeat().dump(), HasSubstr("16 frames are being repeated already"));
}

TEST(Limits, RequestsForUnlistedNodesAreRefusedOnceTheirQueueIsFull) {
  Gateway gateway(R"(
can_buses: {dnet: {driver: virtual}}
images: {line: {}}
endpoints: {scanner: {type: devicenet_master, bus: dnet, image: line}})");
  const std::string call = "POST /endpoints/scanner/cip";
  const std::string body = R"({"device": 9, "service": 14, "class": 1, "instance": 1})";
  ASSERT_EVENTUALLY(gateway.has_logged("online"));
  Calls requests(gateway, 40, call, body);
  EXPECT_THAT(requests.next(), HasSubstr("too many requests"));
}

TEST(Limits, ASerialClientThatSuspendsTheFlowForTooLongIsDropped) {
  Terminal terminal;
  Gateway gateway(fmt::format(R"(
serial_ports: {{line: {{device: {}}}}}
endpoints: {{com: {{type: serial_server, serial: line, listen: $com, protocol: rfc2217}}}})",
                              terminal.path()));
  ASSERT_BECOMES(gateway.metric("fieldmux_port_up"), 1);
  Wire client = Wire::connect(gateway.port("com"));
  // WILL COM-PORT-OPTION, FLOWCONTROL-SUSPEND, and a byte that shows that both have arrived.
  client.send_hex("FF FB 2C FF FA 2C 08 FF F0 3F");
  ASSERT_EQ(terminal.wire().read_text(1), "?");
  terminal.wire().send(Buffer(65'537, 'x'));
  EXPECT_TRUE(client.closes());
  EXPECT_EQ(gateway.metric("fieldmux_port_dropped_bytes_total"), 65'537);
}

}  // namespace
}  // namespace fieldmux::test::limits_test
