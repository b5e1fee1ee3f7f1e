// The command line, start-up, signals and HTTP.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include "tests/rig/api.hpp"
#include "tests/rig/enip_wire.hpp"
#include "tests/rig/terminal.hpp"

namespace fieldmux::test::process_test {
namespace {

using testing::ContainsRegex;
using testing::HasSubstr;
using testing::StartsWith;

constexpr std::string_view no_endpoints = "endpoints: {}";

TEST(CommandLine, CheckPrintsTheAddressMapAndOpensNothing) {
  const Port taken;
  taken.listen();
  const ScratchFolder folder;
  const Finished check = run({fieldmux_binary(), "check",
                              folder.write("a.yaml", fmt::format(R"(
can_buses: {{dnet: {{driver: socketcan, interface: nowhere0}}}}
images: {{line: {{}}}}
endpoints:
  scada: {{type: modbus_server, listen: "127.0.0.1:{}", units: {{1: {{image: line}}}}}}
  scanner: {{type: devicenet_master, bus: dnet, image: line,
            devices: [{{mac: 9, poll: {{input: {{bytes: 4, at: 6}}}}}}]}})",
                                                                 taken.number()))});
  EXPECT_EQ(check.code, 0) << check.output;
  EXPECT_THAT(check.output, ContainsRegex("inputs +6-9 +3-4 +48-79 +scanner node 9 poll"));
}

TEST(CommandLine, CheckWarnsOfAnAddressAsManualsWriteIt) {
  const ScratchFolder folder;
  const auto check = [&](const std::string& keys) {
    return run({fieldmux_binary(), "check", folder.write("a.yaml", R"(
images: {line: {}}
endpoints: {meters: {type: modbus_client, image: line, commands: [{connect: "meter:502", unit: 1,
  )" + keys + "}]}}")});
  };
  const Finished doubtful = check("function: 3, address: 40011");
  EXPECT_EQ(doubtful.code, 0);
  EXPECT_THAT(doubtful.output,
              ContainsRegex("a.yaml:4:25: warning: .*40001-style.*write 10, or 0x9C4B"));
  EXPECT_THAT(check("function: 4, address: 30001").output, HasSubstr("write 0,"));
  EXPECT_THAT(check("function: 2, address: 10002").output, HasSubstr("write 1,"));
  const Finished too_large = check("function: 3, address: 400101");
  EXPECT_EQ(too_large.code, 2);
  EXPECT_THAT(too_large.output, HasSubstr("write 100"));
  for (const std::string address : {"0x9C4B", "40000", "4001", "10002"}) {
    EXPECT_THAT(check("function: 3, address: " + address).output,
                testing::AllOf(HasSubstr("No mistakes"), testing::Not(HasSubstr("warning"))));
  }
}

TEST(CommandLine, MistakesGiveFileLineAndExitCode2) {
  const ScratchFolder folder;
  const std::string file = folder.write("a.yaml", "endpoints: {}\nimagez: {}\n\"\\e[2J\": 1\n");
  for (const char* command : {"check", "run"}) {
    const Finished result = run({fieldmux_binary(), command, file});
    EXPECT_EQ(result.code, 2);
    EXPECT_THAT(result.output, StartsWith(fmt::format("{0}:2:1: unknown key 'imagez'; did you mean "
                                                      "'images'?\n{0}:3:1: unknown key '\\x1B[2J'",
                                                      file)));
  }
  EXPECT_THAT(run({fieldmux_binary(), "check", file + "x"}).output, HasSubstr("No such file"));
  EXPECT_THAT(run({fieldmux_binary(), "check", folder.path()}).output, HasSubstr("Is a directory"));
  EXPECT_EQ(run({fieldmux_binary(), "check", "/dev/zero"}).code, 2);
  EXPECT_EQ(run({fieldmux_binary(), "frobnicate"}).code, 2);
  EXPECT_EQ(run({fieldmux_binary(), "init", "toaster"}).code, 2);
}

TEST(CommandLine, EveryExampleThatItPrintsPassesCheck) {
  const ScratchFolder folder;
  for (const auto& file :
       std::filesystem::directory_iterator(source_folder() / "config/examples")) {
    const std::string name = file.path().stem();
    const Finished printed = name == "demo" ? run({fieldmux_binary(), "demo", "--print-config"})
                                            : run({fieldmux_binary(), "init", name});
    EXPECT_EQ(printed.output, read_text(file.path()));
    const Finished check =
        run({fieldmux_binary(), "check", folder.write("a.yaml", printed.output)});
    EXPECT_EQ(check.code, 0) << name << ": " << check.output;
  }
}

TEST(StartUp, ABusyPortNamesThePortAndTheEndpoint) {
  const Port taken;
  taken.listen();
  const ScratchFolder folder;
  const std::string address = fmt::format("127.0.0.1:{}", taken.number());
  const Finished result =
      run({fieldmux_binary(), "run",
           folder.write("a.yaml", "endpoints: {scada: {type: modbus_server, units: {}, listen: '" +
                                      address + "'}}")});
  EXPECT_EQ(result.code, 1);
  EXPECT_THAT(result.output, HasSubstr("endpoint scada: cannot listen on " + address +
                                       ": Address already in use"));
}

TEST(StartUp, AMissingCanInterfaceIsNotFatal) {
  Gateway gateway(R"(
can_buses: {dnet: {driver: socketcan, interface: nowhere0, bitrate: 125000}}
images: {line: {}}
endpoints:
  scada: {type: modbus_server, listen: $modbus, units: {1: {image: line, stale: exception}}}
  scanner: {type: devicenet_master, bus: dnet, image: line, devices: [{mac: 9, poll: {}}]})");
  ASSERT_EVENTUALLY(gateway.has_logged("trying again: nowhere0: No such device"));
  EXPECT_EQ(gateway.metric("fieldmux_can_up"), 0);
  EXPECT_EQ(gateway.modbus().ask("04 0000 0001"), "84 0B");
  EXPECT_EQ(http_get(gateway.port("http"), "/healthz").status, 200);
}

TEST(Signals, HangUpDoesNotEndItAndInterruptDoes) {
  Gateway gateway(no_endpoints);
  ::kill(gateway.process().id(), SIGHUP);
  ASSERT_EVENTUALLY(gateway.has_logged("SIGHUP"));
  EXPECT_EQ(http_get(gateway.port("http"), "/readyz").status, 200);
  gateway.stop(SIGINT);
}

// Against a sanitized program, this also shows that they leave nothing behind.
TEST(Signals, AStopIsCleanWhileTheApisRequestsAwaitDevices) {
  const std::string listed = new_loopback_address();
  const Wire adapter = bound_socket(SOCK_STREAM, listed, 44818);
  ::listen(adapter.descriptor(), 8);
  Terminal line;
  Gateway gateway(fmt::format(R"(
serial_ports: {{line: {{device: {}, timeout: 20s}}}}
images: {{memory: {{}}}}
endpoints:
  scada: {{type: modbus_server, listen: $modbus, units: {{1: {{serial: line}}}}}}
  drives: {{type: enip_scanner, address: {}, image: memory, adapters: [
    {{host: {}, input: {{instance: 101, bytes: 2}}, output: {{instance: 102, bytes: 2}}}}]}})",
                              line.path(), new_loopback_address(), listed));
  const auto begin = [&](std::string_view route, std::string_view body) {
    Wire client = Wire::connect(gateway.port("http"));
    client.send_text(
        fmt::format("POST /api/v1{} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {}\r\n"
                    "Content-Type: application/json\r\nContent-Length: {}\r\n\r\n{}",
                    route, Gateway::token, body.size(), body));
    return client;
  };
  ASSERT_BECOMES(gateway.metric("fieldmux_port_up"), 1);
  Wire modbus = begin("/ports/line/modbus", R"({"unit": 1, "hex": "03 0000 0001"})");
  Wire cip =
      begin("/endpoints/drives/cip",
            fmt::format(R"({{"device": "{}", "service": 1, "class": 1, "instance": 1}})", listed));
  ASSERT_EQ(line.wire().read(8).size(), 8U);
  ASSERT_EVENTUALLY(gateway.has_logged("this CIP request"));
  ASSERT_EQ(api(gateway, "POST /endpoints/drives/scan")["running"], true);
  gateway.stop();
  EXPECT_TRUE(modbus.closes());
  EXPECT_TRUE(cip.closes());
}

TEST(Http, AnswersSeveralRequestsOnOneConnection) {
  Gateway gateway(no_endpoints);
  Wire wire = Wire::connect(gateway.port("http"));
  wire.send_text(
      "HEAD /metrics HTTP/1.1\r\nHost: localhost\r\n\r\nGET /nothing HTTP/1.1\r\n\r\n"
      "POST /healthz HTTP/1.1\r\nContent-Length: 2\r\n\r\nhiGET /healthz?x HTTP/1.0\r\n\r\n");
  EXPECT_THAT(wire.read_through("\r\n\r\n"), StartsWith("HTTP/1.1 200"));
  EXPECT_THAT(wire.read_through("path\"}\n"), StartsWith("HTTP/1.1 404"));
  EXPECT_THAT(wire.read_through("GET\"}\n"), StartsWith("HTTP/1.1 405"));
  EXPECT_THAT(wire.read_through("ok\n"), StartsWith("HTTP/1.1 200"));
  EXPECT_TRUE(wire.closes());
}

TEST(Http, RefusesNonsenseAndOversizedRequests) {
  Gateway gateway(no_endpoints);
  Wire nonsense = Wire::connect(gateway.port("http"));
  nonsense.send_text("\x01\x02\r\n\r\n");
  EXPECT_THAT(nonsense.read_through("\r\n"), StartsWith("HTTP/1.1 400"));
  Wire large = Wire::connect(gateway.port("http"));
  large.send_text("POST / HTTP/1.1\r\nContent-Length: 2000000\r\n\r\n");
  EXPECT_THAT(large.read_through("\r\n"), StartsWith("HTTP/1.1 413"));
  EXPECT_EQ(http_get(gateway.port("http"), "/" + std::string(8400, 'x')).status, 431);
}

TEST(Http, SendsAScrapeThatIsLargerThanItsSendBuffer) {
  std::string commands;
  for (int address = 0; address < 2000; ++address) {
    commands += fmt::format("{{serial: line, unit: 1, function: 3, address: {}}},", address);
  }
  Gateway gateway(R"(
serial_ports: {line: {device: missing}}
images: {plant: {}}
endpoints:
  poller: {type: modbus_client, image: plant, commands: [)" +
                  commands + "]}");
  ASSERT_BECOMES(gateway.metric("fieldmux_block_healthy", {"block=1999"}), 0);
  const std::string body = http_get(gateway.port("http"), "/metrics").body;
  EXPECT_GT(body.size(), 512U * 1024);
  EXPECT_THAT(body, ContainsRegex("\nprocess_open_fds [0-9]+\n$"));
}

}  // namespace
}  // namespace fieldmux::test::process_test
