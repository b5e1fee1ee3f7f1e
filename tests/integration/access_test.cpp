// Logins, tokens, TLS, and what keeps other web sites out.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include "tests/rig/api.hpp"

namespace fieldmux::test::access_test {
namespace {

using testing::HasSubstr;
using testing::Not;

constexpr std::string_view plant = R"(
images: {line: {input_bytes: 2, output_bytes: 2}}
endpoints:
  scada: {type: modbus_server, listen: $modbus, units: {1: {image: line}}})";
constexpr const char* write = "PUT /images/line/outputs";
constexpr const char* bytes = R"({"at": 0, "hex": "12 34"})";

class Access : public testing::Test {
 protected:
  Finished add_user(const std::string& name, const std::string& password) {
    return run({"sh", "-c", R"(echo "$3" | "$0" add-user "$1" "$2")", fieldmux_binary(),
                credentials, name, password});
  }

  void restart(const std::string& http_keys) {
    gateway.stop();
    gateway.configure("http: {listen: $http, " + http_keys + "}" + std::string(plant));
    gateway.start();
  }

  Json log_in(const std::string& user, const std::string& password) {
    return api(gateway, "POST /session", Json{{"user", user}, {"password", password}}.dump(), "");
  }

  int status_with(const std::string& headers, const std::string& path = "/api/v1/status") {
    return http_ask(gateway.port("http"), "GET " + path, headers).status;
  }

  Gateway gateway{plant};
  std::string credentials = gateway.folder().path() / "credentials";
};

TEST_F(Access, NothingChangesWithoutALoginAndThereIsNoDefaultOne) {
  EXPECT_EQ(api(gateway, write, bytes, "")["code"], 401);
  EXPECT_EQ(api(gateway, write, bytes, "a-wrong-token")["code"], 401);
  EXPECT_EQ(api(gateway, "GET /status", "", "")["code"], 200);
  restart("");
  EXPECT_THAT(api(gateway, write, bytes)["error"], HasSubstr("fieldmux add-user"));
  EXPECT_EQ(log_in("admin", "admin")["code"], 401);
  EXPECT_EQ(gateway.modbus().ask("03 0000 0001"), "03 02 00 00");
}

TEST_F(Access, ABodyThatWouldTakeMinutesToParseIsRefused) {
  std::string body = R"({"user": [{})";
  while (body.size() < 1'000'000) {
    body += ",{}";
  }
  EXPECT_THAT(api(gateway, "POST /session", body + "]}", "")["error"], HasSubstr("more than 256"));
}

TEST_F(Access, AUserLogsInChangesSomethingUnderTheirNameAndLogsOut) {
  EXPECT_EQ(add_user("anna", "short").code, 2);
  ASSERT_EQ(add_user("anna", "correct horse").code, 0);
  EXPECT_THAT(read_text(credentials), Not(HasSubstr("horse")));
  restart("credentials: credentials");
  const std::string session = log_in("anna", "correct horse").value("token", "none");
  EXPECT_EQ(api(gateway, "GET /session", "", session)["user"], "anna");
  EXPECT_EQ(api(gateway, write, bytes, session)["code"], 200);
  EXPECT_EQ(gateway.modbus().ask("03 0000 0001"), "03 02 12 34");
  const std::string events = api(gateway, "GET /events").dump();
  EXPECT_THAT(events, HasSubstr("anna at 127.0.0.1 wrote 2 bytes to the outputs of line at 0"));
  EXPECT_EQ(api(gateway, "DELETE /session", "", session)["code"], 200);
  EXPECT_EQ(api(gateway, write, bytes, session)["code"], 401);
  gateway.stop();
  for (const std::string& secret : {session, std::string("horse"), std::string("argon2")}) {
    EXPECT_THAT(events + gateway.log(), Not(HasSubstr(secret)));
  }
}

TEST_F(Access, AFailedLoginBarsItsAddressForAWhile) {
  ASSERT_EQ(add_user("anna", "correct horse").code, 0);
  restart("credentials: credentials");
  // Each failure doubles the pause, so one of these comes too soon however slow the machine is.
  int failures = 0;
  while (failures < 6 && log_in("anna", "wrong horse")["code"] == 401) {
    ++failures;
  }
  EXPECT_THAT(failures, testing::AllOf(testing::Ge(1), testing::Lt(6)));
  EXPECT_EQ(gateway.metric("fieldmux_logins_total", {"outcome=refused"}), failures);
  ASSERT_BECOMES(log_in("anna", "correct horse")["code"], 200);
}

TEST_F(Access, ReadingCanNeedALoginToo) {
  const Finished made = run(
      {"sh", "-c", R"("$0" add-token "$1" historian 2>/dev/null)", fieldmux_binary(), credentials});
  const std::string token = made.output.substr(0, made.output.find('\n'));
  restart("credentials: credentials, login_to_read: true");
  EXPECT_EQ(api(gateway, "GET /status", "", "")["code"], 401);
  EXPECT_EQ(http_get(gateway.port("http"), "/metrics").status, 401);
  EXPECT_EQ(http_get(gateway.port("http"), "/").status, 200);
  EXPECT_EQ(api(gateway, "GET /session", "", token)["user"], "token historian");
  EXPECT_EQ(status_with("Host: localhost\r\nAuthorization: Bearer " + token + "\r\n", "/metrics"),
            200);
}

TEST_F(Access, ForeignHostsAndOtherSitesAreRefused) {
  restart("hosts: [Gateway.plant.example]");
  for (const char* host :
       {"localhost", "127.0.0.1:80", "[::1]:9480", "[::1]", "gateway.plant.example:1"}) {
    EXPECT_EQ(status_with(fmt::format("Host: {}\r\n", host)), 200) << host;
  }
  EXPECT_EQ(status_with("Host: other.example\r\n"), 421);
  EXPECT_EQ(status_with("Host: other.example\r\n", "/metrics"), 421);
  EXPECT_EQ(status_with("Host: localhost\r\nHost: other.example\r\n"), 421);
  EXPECT_EQ(status_with(""), 421);
  EXPECT_EQ(status_with("Host: other.example\r\n", "/healthz"), 200);
  EXPECT_EQ(status_with("Host: localhost:1\r\nOrigin: http://localhost:1\r\n"), 200);
  EXPECT_EQ(status_with("Host: localhost:1\r\nOrigin: http://localhost:2\r\n"), 403);
  EXPECT_EQ(status_with("Host: localhost\r\nOrigin: null\r\n"), 403);
  EXPECT_EQ(status_with("Host: localhost\r\nSec-Fetch-Site: cross-site\r\n"), 403);
}

TEST_F(Access, AMistakeInTheCredentialsNamesItsLineAndQuotesNothing) {
  gateway.folder().write("credentials", "# the shift\nuser anna hunter2hunter2\n");
  const Finished check = run({fieldmux_binary(), "check", gateway.file()});
  EXPECT_EQ(check.code, 2);
  EXPECT_THAT(check.output, HasSubstr("line 2 of " + credentials + ": it holds no hash"));
  EXPECT_THAT(check.output, Not(HasSubstr("hunter2")));
}

TEST_F(Access, TlsServesAnIndependentClientAndAWrongKeyStopsTheStart) {
  const std::string folder = gateway.folder().path();
  ASSERT_EQ(run({"openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", "/CN=gateway",
                 "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", folder + "/key.pem", "-out",
                 folder + "/certificate.pem"})
                .code,
            0);
  gateway.stop();
  const std::string large = "\nimages: {line: {input_bytes: 131072}}\nendpoints: {}";
  gateway.configure("http: {listen: $http, tls: {certificate: certificate.pem, key: no.pem}}" +
                    large);
  const Finished refused = run({fieldmux_binary(), "run", gateway.file()});
  EXPECT_EQ(refused.code, 1);
  EXPECT_THAT(refused.output, HasSubstr("no.pem: No such file"));

  gateway.configure("http: {listen: $http, tls: {certificate: certificate.pem, key: key.pem}}" +
                    large);
  Process secure({fieldmux_binary(), "run", gateway.file()});
  ASSERT_EVENTUALLY(secure.output().find("listening") != std::string::npos);
  EXPECT_EQ(http_get(gateway.port("http"), "/healthz").status, 0);
  const Finished fetched =
      run({"/usr/bin/python3", "-c",
           "import http.client, json, ssl, sys\n"
           "trust = ssl.create_default_context(cafile=sys.argv[1])\n"
           "server = http.client.HTTPSConnection('127.0.0.1', int(sys.argv[2]), context=trust)\n"
           "for _ in range(2):\n"
           "    server.request('GET', '/api/v1/images/line/inputs')\n"
           "    print(len(json.load(server.getresponse())['hex'].split()))",
           folder + "/certificate.pem", std::to_string(gateway.port("http"))});
  EXPECT_EQ(fetched.output, "131072\n131072\n");
  EXPECT_EQ(secure.stop(), 0) << secure.output();
}

}  // namespace
}  // namespace fieldmux::test::access_test
