// The commands that work on a running gateway.
#include <gmock/gmock.h>

#include "tests/rig/api.hpp"

#include "tests/rig/enip_wire.hpp"

namespace fieldmux::test::cli_test {
namespace {

using testing::ContainsRegex;
using testing::HasSubstr;
using testing::Not;
using Words = std::vector<std::string>;

MATCHER_P2(Ends, code, pattern, "") {
  *result_listener << "it ended with " << arg.code << " and printed\n" << arg.output;
  return arg.code == code && testing::Value(arg.output, ContainsRegex(pattern));
}

/// Node 9 runs, 10 is absent, and 20 is free.
const std::string plant = R"(
can_buses: {dnet: {driver: virtual}}
images: {line: {input_bytes: 8, output_bytes: 8}, nodes: {}}
points:
  echo: {image: line, at: 0, type: int16be, scale: 0.1, unit: degC}
  lost: {image: line, at: 2, type: uint8}
  setpoint: {image: line, area: outputs, at: 0, type: int16be, scale: 0.1, unit: degC}
endpoints:
  scada: {type: modbus_server, listen: $modbus, units: {1: {image: line}}}
  scanner:
    type: devicenet_master
    bus: dnet
    image: line
    devices:
      - {mac: 9, poll: {timeout: 5s, input: {bytes: 2}, output: {bytes: 2}}}
      - {mac: 10, poll: {input: {bytes: 1}}}
  n9: {type: devicenet_slave, bus: dnet, mac: 9, image: nodes, identity: {name: Oven one},
       input: {bytes: 2}, output: {bytes: 2}}
  n20: {type: devicenet_slave, bus: dnet, mac: 20, image: nodes, input: {bytes: 10}, output: {bytes: 1, at: 2},
        identity: {name: Spare, vendor: 803, product_code: 3}}
  wiring: {type: simulator, image: nodes, loopback: [{from: 0, to: 0, bytes: 2}]}
)";

std::string url_of(std::uint16_t port, const std::string& scheme = "http") {
  return scheme + "://127.0.0.1:" + std::to_string(port);
}

Words command(const std::string& url, Words words, std::string_view token = Gateway::token) {
  words.insert(words.begin(), {"env", "FIELDMUX_URL=" + url, "FIELDMUX_TOKEN=" + std::string(token),
                               fieldmux_binary()});
  return words;
}

/// Its stdout alone, as keys of an endpoint.
std::string indented_output(Words words) {
  words.insert(words.begin(), {"sh", "-c", R"("$@" 2>/dev/null | sed 's/^/    /')", "sh"});
  return run(words).output;
}

class Cli : public testing::Test {
 protected:
  Finished cli(const Words& words, std::string_view token = Gateway::token) {
    return run(command(url, words, token));
  }
  void await_node() { ASSERT_BECOMES(gateway.metric("fieldmux_device_up"), 1); }
  std::string path(const std::string& name) { return gateway.folder().path() / name; }

  Gateway gateway{plant};
  const std::string url = url_of(gateway.port("http"));
};

TEST_F(Cli, StatusReadAndWriteTellGoodFromStale) {
  await_node();
  ASSERT_EVENTUALLY(
      testing::Value(cli({"status"}), Ends(3, "DOWN +scanner/10 +device .* no answer")));
  EXPECT_THAT(cli({"status", "10"}), Ends(3, "why +no answer"));
  EXPECT_THAT(cli({"status", "scanner/9"}), Ends(0, "name +Oven one"));
  EXPECT_THAT(cli({"status", "11"}), Ends(2, "nothing called '11'"));
  EXPECT_EQ(Json::parse(cli({"status", "--json"}).output)["buses"][0]["name"], "dnet");
  EXPECT_EQ(Json::parse(cli({"status", "10", "--json"}).output)["parts"][0]["down"], true);

  EXPECT_THAT(cli({"write", "setpoint", "-2.5"}), Ends(0, "setpoint +-2.5 +degC"));
  EXPECT_EQ(gateway.modbus().ask("03 0000 0001"), "03 02 FF E7");
  ASSERT_EVENTUALLY(testing::Value(cli({"read", "echo"}), Ends(0, "echo +-2.5 +degC +good")));
  EXPECT_THAT(cli({"read"}), Ends(3, "lost +-- +stale"));
  EXPECT_TRUE(Json::parse(cli({"read", "lost", "--json"}).output)["points"][0]["value"].is_null());
  EXPECT_THAT(cli({"read", "line", "inputs"}), Ends(3, "0 +FF E7 +good.*\n2 +-- +stale"));
  EXPECT_THAT(cli({"read", "line", "inputs", "1", "1"}), Ends(0, "\n1 +E7 +good"));
  EXPECT_THAT(cli({"write", "line", "outputs", "0x2", "12", "34"}), Ends(0, "Wrote 2 bytes at 2"));
  EXPECT_THAT(cli({"write", "line", "outputs", "2", "5", "6"}), Ends(2, "pairs of hex"));
  EXPECT_THAT(cli({"write", "setpoint", "1e9"}), Ends(2, "value: "));
  EXPECT_THAT(cli({"write", "echo", "1"}), Ends(2, "is an input"));
  EXPECT_EQ(gateway.modbus().ask("03 0000 0002"), "03 04 FF E7 12 34");
  EXPECT_THAT(cli({"read", "nothing", "--json"}), Ends(2, "\"error\":\"there is no point"));
}

TEST_F(Cli, AScanPrintsAListThatCheckAcceptsAndCipAsksANode) {
  await_node();
  EXPECT_THAT(cli({"cip", "scanner", "9", "get", "1", "1", "7"}), Ends(0, "^08 4F .*\"Oven one\""));
  EXPECT_THAT(cli({"cip", "scanner", "9", "set", "1", "1", "1", "--data", "0100"}),
              Ends(3, "refused: attribute not settable"));
  EXPECT_THAT(cli({"cip", "scanner", "9", "get", "1", "1"}), Ends(2, "an attribute"));
  EXPECT_THAT(cli({"scan", "scada"}), Ends(5, "scada is n"));

  Process table(command(url, {"scan", "scanner"}));
  const std::string list = indented_output(command(url, {"scan", "scanner", "--yaml"}));
  EXPECT_THAT(list, HasSubstr("# 20: Spare\n      - {mac: 20,"));
  const std::string file = gateway.folder().write("found.yaml", R"(
can_buses: {dnet: {driver: virtual}}
images: {line: {}}
endpoints:
  scanner:
    type: devicenet_master
    bus: dnet
    image: line
)" + list);
  EXPECT_THAT(cli({"check", file}), Ends(0, "20"));
  EXPECT_EQ(table.wait(), 0);
  EXPECT_THAT(table.output(),
              ContainsRegex("Scanned 63 of 63, found 2.*\n20 +Spare +803 .*poll 10/1"));
}

TEST_F(Cli, TraceFollowsUntilACountATimeOrAnInterrupt) {
  EXPECT_THAT(cli({"trace", "--list"}), Ends(0, "bus dnet +devicenet"));
  EXPECT_THAT(cli({"trace", "dnot"}), Ends(2, "no source"));
  EXPECT_THAT(cli({"trace", "scada", "--seconds", "0.2"}), Ends(0, "0 lines"));
  EXPECT_THAT(cli({"trace", "--pcapng", path("no/file")}), Ends(2, "cannot write"));
  await_node();
  EXPECT_THAT(cli({"trace", "dnet", "--match", "poll response", "--count", "2"}),
              Ends(0, "3C9  node 9 poll response  .00 00.\n2 lines"));
  EXPECT_THAT(cli({"trace", "--json", "--count", "1"}), Ends(0, "\"protocol\":\"devicenet\""));
  EXPECT_THAT(cli({"trace", "--candump", path("can.log"), "--count", "30"}), Ends(0, "30 lines"));
  EXPECT_EQ(run({"/usr/bin/python3", "-c",
                 "import can, sys; print(len(list(can.CanutilsLogReader(sys.argv[1]))))",
                 path("can.log")})
                .output,
            "30\n");

  const std::string file = path("modbus.pcapng");
  Process trace(command(url, {"trace", "--protocol", "modbus", "--pcapng", file}));
  ASSERT_EVENTUALLY(trace.output().find("Recording") != std::string::npos);
  for (const std::string address : {"1", "2"}) {
    gateway.modbus().ask("06 000" + address + " 0007");
    ASSERT_EVENTUALLY(read_text(file).find("written holding register " + address) !=
                      std::string::npos);
  }
  EXPECT_EQ(trace.stop(SIGINT), 0);
  EXPECT_THAT(run({"tshark", "-r", file, "-T", "fields", "-e", "modbus.reference_num"}),
              Ends(0, "1\n1\n2\n2\n$"));
}

TEST_F(Cli, AChangeNeedsATokenOrAPassword) {
  const Words write{"write", "setpoint", "1"};
  EXPECT_THAT(cli(write, ""), Ends(4, "FIELDMUX_TOKEN"));
  EXPECT_THAT(cli(write, "wrong"), Ends(4, "token is wrong"));
  EXPECT_THAT(cli(write, "a\r\nb: c"), Ends(2, "one token"));
  const std::string file = gateway.folder().write("token", std::string(Gateway::token) + "\n");
  EXPECT_THAT(cli({"write", "setpoint", "1", "--token-file", file}, ""), Ends(0, "setpoint"));

  run({"sh", "-c", R"(echo 12345678 | "$0" add-user "$1" anna)", fieldmux_binary(),
       path("credentials")});
  gateway.stop();
  EXPECT_THAT(cli({"status"}), Ends(1, "cannot reach .*refused"));
  EXPECT_THAT(cli({"health"}), Ends(1, "cannot reach"));
  gateway.start();
  EXPECT_THAT(cli({"health"}, ""), Ends(0, "^ok\n$"));
  const auto as_anna = [&](const char* password) {
    return run({"sh", "-c", R"(echo "$2" | "$0" write setpoint 2 --url "$1" --user anna)",
                fieldmux_binary(), url, password});
  };
  EXPECT_THAT(as_anna("12345678"), Ends(0, "setpoint +2"));
  ASSERT_EVENTUALLY(gateway.has_logged("anna at 127.0.0.1 set setpoint"));
  EXPECT_THAT(as_anna("87654321"), Ends(4, "password is wrong"));
}

TEST_F(Cli, HttpsTrustsOnlyTheRightCertificateForTheRightName) {
  const std::string certificate = path("certificate.pem");
  ASSERT_EQ(run({"openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=gateway",
                 "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", path("key.pem"), "-out",
                 certificate})
                .code,
            0);
  gateway.stop();
  gateway.configure(
      "http: {listen: $http, credentials: credentials, tls: {certificate: certificate.pem, key: "
      "key.pem}}\nimages: {line: {input_bytes: 131072, output_bytes: 2}}\nendpoints: {}");
  Process secure({fieldmux_binary(), "run", gateway.file()});
  const std::string https = url_of(gateway.port("http"), "https");
  ASSERT_BECOMES(run(command(https, {"health", "--ca-file", certificate})).code, 0);
  EXPECT_THAT(
      run(command(https, {"write", "line", "outputs", "0", "AB", "--ca-file", certificate})),
      Ends(0, "Wrote 1 byte"));
  EXPECT_THAT(run(command(https, {"read", "line", "inputs", "--ca-file", certificate})).output,
              HasSubstr("\n131056 "));
  EXPECT_THAT(run(command(https, {"status"})), Ends(1, "not trusted"));
  EXPECT_THAT(run(command("https://localhost:" + std::to_string(gateway.port("http")),
                          {"status", "--ca-file", certificate})),
              Ends(1, "not trusted: hostname mismatch"));
  EXPECT_THAT(cli({"status"}), Ends(1, "https"));
  EXPECT_EQ(secure.stop(), 0) << secure.output();
}

TEST_F(Cli, ConfigShowsChecksAppliesAndReloads) {
  const std::string text = read_text(gateway.file());
  EXPECT_EQ(cli({"config", "--on-disk"}).output, text);
  std::string edited = "state_dir: state" + text;
  edited.replace(edited.find("Oven one"), 8, "Oven two");
  const std::string good = gateway.folder().write("good.yaml", edited);
  const std::string bad = gateway.folder().write("bad.yaml", "colour: red" + text);
  EXPECT_THAT(cli({"config", "check", bad}), Ends(2, "bad.yaml:1:1: .*colour"));
  EXPECT_THAT(cli({"config", "apply", bad}), Ends(2, "bad.yaml:1:1: .*colour"));
  EXPECT_EQ(Json::parse(cli({"config", "check", bad, "--json"}).output)["problems"][0]["line"], 1);
  EXPECT_THAT(cli({"config", "check", good}), Ends(0, "is sound"));
  EXPECT_THAT(cli({"config", "apply", good}, ""), Ends(4, "login"));
  EXPECT_EQ(read_text(gateway.file()), text);

  EXPECT_THAT(cli({"config", "apply", good}), Ends(0, "restarted n9\n"));
  EXPECT_EQ(read_text(gateway.file()), edited);
  EXPECT_THAT(cli({"config", "reload"}), Ends(0, "nothing had to restart"));
  ASSERT_EQ(api(gateway, "POST /endpoints/scanner/devices/10/stop")["code"], 200);
  EXPECT_THAT(cli({"config"}), Ends(0, "stopped.?: .?true"));
  EXPECT_THAT(cli({"status", "10"}), Ends(0, "stopped"));
  EXPECT_THAT(cli({"config", "apply"}), Ends(2, "apply FILE"));
}

TEST(CliAlone, AdaptersAreListedForCheckAndTheirCipRequestsAreTraced) {
  const std::string rack = new_loopback_address();
  const std::string start = R"(
images: {line: {}, rack: {input_bytes: 4, output_bytes: 2}}
endpoints:
  rack: {type: enip_adapter, image: rack, identity: {name: Rack one}, address: )" +
                            rack + R"(}
  remote:
    type: enip_scanner
    image: line
    address: )" + new_loopback_address() +
                            "\n";
  Gateway gateway(start + "    adapters: [{host: " + rack +
                  ", stopped: true, input: {instance: 101, bytes: 4}}]");
  const std::string url = url_of(gateway.port("http"));
  const auto checked = [&](const Words& words) {
    const std::string list = indented_output(command(url, words));
    const Finished check =
        run({fieldmux_binary(), "check", gateway.folder().write("found.yaml", start + list)});
    EXPECT_EQ(check.code, 0) << list << check.output;
    return list;
  };
  EXPECT_THAT(checked({"scan", "remote", "--yaml"}), HasSubstr("# - {host: " + rack + ","));
  EXPECT_THAT(checked({"scan", "remote", "--yaml", "--input", "101", "4", "--output", "102", "2",
                       "--config", "100"}),
              ContainsRegex("Rack one\n +- .host: " + rack + ",.*instance: 102, bytes: 2"));

  Process trace(command(url, {"trace", "remote", "--match", "attribute", "--count", "2"}));
  ASSERT_EVENTUALLY(trace.output().find("Recording") != std::string::npos);
  EXPECT_THAT(run(command(url, {"cip", "remote", rack, "get", "1", "1", "7"})),
              Ends(0, "Rack one"));
  EXPECT_EQ(trace.wait(), 0);
  EXPECT_THAT(trace.output(), ContainsRegex("out .*instance 1 attribute 7.*in .*Single done"));
}

Finished against_answer(const Words& words, const std::string& status, const std::string& body) {
  const Port server;
  server.listen();
  Process client(command(url_of(server.number()), words));
  if (auto wire = server.accept()) {
    wire->read_through("\r\n\r\n");
    wire->send_text("HTTP/1.1 " + status + "\r\nContent-Type: application/json\r\n\r\n" + body);
  }
  const int code = client.wait();
  return {code, client.output()};
}

TEST(CliAlone, AServersTextCannotSteerTheTerminal) {
  const std::string name = R"("a\u001b[2J\u009b\u202e\n\u007f")";
  const std::string points =
      R"({"points": [{"text": "1", "unit": "", "health": "good", "name": )" + name + "}]}";
  const std::string shown = R"(a\x1B[2J\x9B\u202E\x0A\x7F)";
  EXPECT_THAT(against_answer({"read"}, "200 OK", points).output, HasSubstr(shown));
  EXPECT_THAT(against_answer({"read", "--json"}, "200 OK", points).output, HasSubstr(name));
  EXPECT_THAT(against_answer({"read"}, "400 Bad", "{\"error\": " + name + "}").output,
              HasSubstr(shown));
}

TEST(CliAlone, AnAnswerThatIsTooLongEndsTheCommand) {
  // With its header, this is just over the limit.
  const std::string body(std::size_t{64} << 20, ' ');
  EXPECT_THAT(against_answer({"status", "--timeout", "60"}, "200 OK", body), Ends(1, "too long"));
}

TEST(CliAlone, AServerThatIsSilentStuckOrNoGatewayEndsTheCommand) {
  EXPECT_THAT(against_answer({"status"}, "200 OK", "<html>"), Ends(1, "does not answer as"));
  EXPECT_THAT(against_answer({"status"}, "200 OK", "{}"), Ends(1, "does not answer as"));
  EXPECT_THAT(against_answer({"health"}, "503 No", "the field loop is stuck\n"), Ends(1, "stuck"));
  const Port silent;
  silent.listen();
  const std::string url = url_of(silent.number());
  EXPECT_THAT(run(command(url, {"write", "a", "1", "--timeout", "0.5"})),
              Ends(1, "no answer in time.*may have acted"));
  const Finished secret = run(command("http://anna:secret@" + url.substr(7), {"status"}));
  EXPECT_THAT(secret, Ends(2, "the URL must be"));
  EXPECT_THAT(secret.output, Not(HasSubstr("secret")));
  for (const std::string name :
       {"status", "read", "write", "scan", "trace", "cip", "config", "health"}) {
    EXPECT_THAT(run(command(url, {name, "--help"})), Ends(0, "Examples?:\n  fieldmux " + name));
  }
}

}  // namespace
}  // namespace fieldmux::test::cli_test
