#include <gmock/gmock.h>

#include "tests/rig/api.hpp"

namespace fieldmux::test::api_test {
namespace {

using testing::HasSubstr;
using testing::Not;

/// Node 9 runs, 10 is absent, 11 has the wrong size, 20 is free and 21 is another master's.
constexpr std::string_view plant = R"(
state_dir: state
can_buses: {dnet: {driver: virtual}}
serial_ports: {near: {virtual: cable}, far: {virtual: cable}}
images: {line: {input_bytes: 32, output_bytes: 32}, nodes: {}, other: {}}
points:
  echo: {image: line, at: 0, type: int16be, scale: 0.1, unit: degC}
  lost: {image: line, at: 2, type: uint8}
  nobodys: {image: line, at: 30, type: uint8}
  setpoint: {image: line, area: outputs, at: 0, type: int16be, scale: 0.1, unit: degC}
  volts: {image: line, area: outputs, at: 10, type: int16le, range: 0x08}
  lamp: {image: line, area: outputs, at: 8, type: bit, bit: 1}
endpoints:
  scada: {type: modbus_server, listen: $modbus, units: {1: {image: line}, 2-3: {serial: near}}}
  meter: {type: modbus_server, serial: far, units: {2: {image: line}}}
  tap: {type: can_server, bus: dnet, dialect: i7540d, listen: $can}
  scanner:
    type: devicenet_master
    bus: dnet
    image: line
    devices:
      - {mac: 9, poll: {timeout: 5s, input: {bytes: 2}, output: {bytes: 2}}}
      - {mac: 10, poll: {input: {bytes: 1}}}
      - {mac: 11, poll: {input: {bytes: 3}}}
  neighbour: {type: devicenet_master, bus: dnet, mac: 1, image: other, devices: [{mac: 21, poll: {timeout: 5s}}]}
  n9: {type: devicenet_slave, bus: dnet, mac: 9, image: nodes, identity: {name: "<b>Oven"},
       input: {bytes: 2}, output: {bytes: 2}}
  n11: {type: devicenet_slave, bus: dnet, mac: 11, image: nodes, input: {bytes: 2}, output: {bytes: 0}}
  n20: {type: devicenet_slave, bus: dnet, mac: 20, image: nodes, input: {bytes: 10}, output: {bytes: 1, at: 2},
        identity: {name: Spare, vendor: 803, product_code: 3, serial: 77}}
  n21: {type: devicenet_slave, bus: dnet, mac: 21, image: nodes, input: {bytes: 2}, output: {bytes: 0}}
  wiring: {type: simulator, image: nodes, loopback: [{from: 0, to: 0, bytes: 2}]})";

class Api : public testing::Test {
 protected:
  Json endpoint(const std::string& name) {
    return named(api(gateway, "GET /status")["endpoints"], name);
  }
  Json node(const std::string& mac) { return named(endpoint("scanner")["devices"], mac); }

  void await_nodes() {
    ASSERT_BECOMES(gateway.metric("fieldmux_device_up"), 2);
    ASSERT_BECOMES(node("11").value("last_error", ""),
                   "poll input is 2 bytes, the configuration says 3");
  }

  Gateway gateway{plant};
};

TEST_F(Api, TheStatusSaysWhyANodeIsNotTalking) {
  await_nodes();
  ASSERT_BECOMES(node("10")["last_error"], "no answer");
  EXPECT_EQ(node("9")["state"], "online");
  EXPECT_EQ(node("9")["facts"]["name"], "<b>Oven");
  EXPECT_EQ(node("9")["facts"]["sizes"], "poll: 2 bytes in, 2 out");
  EXPECT_EQ(endpoint("scanner")["network"],
            Json({{"light", "flashing_red"}, {"words", "1 of 3 devices online"}}));
  EXPECT_EQ(endpoint("n9")["network"]["light"], "green");
  EXPECT_EQ(endpoint("n21")["network"]["light"], "green");
  EXPECT_EQ(endpoint("n20")["network"]["light"], "flashing_green");
  EXPECT_EQ(endpoint("scada")["ports"], Json({"near"}));
  EXPECT_EQ(api(gateway, "GET /status")["module"]["words"], "scanner: 1 of 3 devices online");
  const Json events = api(gateway, "GET /events")["events"];
  EXPECT_THAT(events.dump(), HasSubstr("\"source\":\"scanner: node 10\""));
  EXPECT_EQ(api(gateway, "GET /events?after=2")["events"][0], events[2]);
}

TEST_F(Api, APointGoesToItsDeviceAndBackAndAStaleOneHasNoValue) {
  EXPECT_EQ(api(gateway, "GET /points/setpoint")["health"], "idle");
  EXPECT_THAT(api(gateway, "PUT /points/setpoint", R"({"value": 4000})")["error"],
              HasSubstr("is not from -3276.8 to 3276.7"));
  EXPECT_EQ(api(gateway, "PUT /points/echo", R"({"value": 1})")["code"], 400);
  EXPECT_EQ(api(gateway, "PUT /points/setpoint", R"({"value": -21.5})")["text"], "-21.5");
  ASSERT_BECOMES(gateway.metric("fieldmux_point_value", {"point=echo"}), -21.5);
  EXPECT_EQ(gateway.modbus().ask("04 0000 0001"), "04 02 FF 29");
  EXPECT_EQ(api(gateway, "GET /points/lost")["health"], "stale");
  EXPECT_EQ(api(gateway, "GET /points/lost")["value"], nullptr);
  EXPECT_EQ(api(gateway, "GET /points/nobodys")["health"], "unmapped");
  EXPECT_THAT(http_get(gateway.port("http"), "/metrics").body,
              Not(testing::AnyOf(HasSubstr("\"lost\""), HasSubstr("nobodys"))));

  Json inputs = api(gateway, "GET /images/line/inputs?bytes=3");
  EXPECT_EQ(inputs["hex"], "FF 29 00");
  EXPECT_EQ(inputs["health"], "stale");
  ASSERT_EQ(inputs["ranges"].size(), 2);
  EXPECT_EQ(inputs["ranges"][0]["health"], "good");
  EXPECT_TRUE(inputs["ranges"][0]["age_seconds"].is_number());
  EXPECT_EQ(inputs["ranges"][1]["label"], "node 10 poll");
  EXPECT_EQ(inputs["ranges"][1]["age_seconds"], nullptr);
  EXPECT_EQ(api(gateway, "PUT /images/nodes/outputs", R"({"at": 0, "hex": "00"})")["code"], 409);
}

TEST_F(Api, APointCanHaveTheRangeOfACan8x24Module) {
  api(gateway, "PUT /images/line/outputs", R"({"at": 10, "hex": "34 12"})");
  EXPECT_EQ(api(gateway, "GET /points/volts")["text"], "1.422");
  EXPECT_EQ(api(gateway, "PUT /points/volts", R"({"value": 10.5})")["code"], 400);
  EXPECT_EQ(api(gateway, "PUT /points/volts", R"({"value": -10})")["unit"], "V");
  EXPECT_EQ(gateway.modbus().ask("03 0005 0001"), "03 02 00 80");
}

TEST_F(Api, AMistakeIsNamedAndChangesNothing) {
  const auto error = [&](const std::string& body) {
    return api(gateway, "PUT /images/line/outputs", body).value("error", "none");
  };
  EXPECT_EQ(error(R"({"at": 31, "hex": "01 02"})"), "2 bytes at 31 do not fit the area's 32 bytes");
  EXPECT_THAT(error(R"({"at": 0, "hex": "1 2"})"), HasSubstr("pairs of hex digits"));
  EXPECT_EQ(error(R"({"at": 0.5, "hex": "01"})"), "at: '0.5' is not a whole number");
  EXPECT_EQ(error(R"({"hex": "01"})"), "at: it is missing");
  EXPECT_EQ(error(R"({"at": 0, "hexx": "01"})"), "unknown key 'hexx'; did you mean 'hex'?");
  EXPECT_EQ(error("{"), "the body must be one JSON object");
  EXPECT_THAT(error(std::string(100'000, '[')), HasSubstr("nested"));
  EXPECT_EQ(api(gateway, "GET /images/line/outputs")["health"], "idle");
  EXPECT_EQ(api(gateway, "GET /images/%FF%3Cb/outputs")["code"], 404);
  EXPECT_EQ(api(gateway, "PATCH /session")["error"], "this path takes GET, POST, DELETE");
}

TEST_F(Api, AScanListsEveryNodeAndDisturbsNone) {
  await_nodes();
  ASSERT_EQ(api(gateway, "POST /endpoints/scanner/scan")["running"], true);
  ASSERT_BECOMES(api(gateway, "GET /endpoints/scanner/scan")["running"], false);
  Json scan = api(gateway, "GET /endpoints/scanner/scan");
  EXPECT_EQ(scan["done"], 63);
  EXPECT_EQ(scan["found"].size(), 4) << scan;
  EXPECT_EQ(named(scan["found"], "9")["listed"], true);
  EXPECT_EQ(named(scan["found"], "11")["connections"][0]["input_bytes"], 2);
  EXPECT_EQ(named(scan["found"], "21")["trouble"], "another master owns it");
  Json spare = named(scan["found"], "20");
  EXPECT_EQ(spare["identity"]["serial"], 77);
  EXPECT_EQ(spare["connections"].size(), 4);
  EXPECT_EQ(spare["entry"],
            "{mac: 20, key: {vendor: 803, product_code: 3}, "
            "poll: {input: {bytes: 10}, output: {bytes: 1}}}");
  EXPECT_EQ(gateway.metric("fieldmux_device_faults_total", {"device=9"}), -1);
  EXPECT_EQ(gateway.metric("fieldmux_device_faults_total", {"device=21"}), -1);
  // Node 20 is free again: another master may have it.
  CanClient other = gateway.can();
  other.send("4A6: 05 4B 03 01 03 05");
  EXPECT_EQ(other.await("4A3"), "4A3: 05 CB 00");
}

TEST(ApiScan, WaitsForListedNodesAndVisitsThoseThatCannotRun) {
  Gateway gateway{R"(
can_buses: {dnet: {driver: virtual}}
images: {line: {}, nodes: {}}
endpoints:
  scanner:
    type: devicenet_master
    bus: dnet
    image: line
    devices:
      - {mac: 1, poll: {timeout: 5s, input: {bytes: 2}}}
      - {mac: 2, key: {vendor: 1}, poll: {input: {bytes: 2}}}
      - {mac: 3, poll: {input: {bytes: 2}}}
  n1: {type: devicenet_slave, bus: dnet, mac: 1, image: nodes, input: {bytes: 2}, output: {bytes: 0}}
  n2: {type: devicenet_slave, bus: dnet, mac: 2, image: nodes, input: {bytes: 5}, output: {bytes: 0}})"};
  // As soon as the master is online, and so before it has found any node.
  ASSERT_BECOMES(api(gateway, "POST /endpoints/scanner/scan").value("running", false), true);
  ASSERT_BECOMES(api(gateway, "GET /endpoints/scanner/scan")["running"], false);
  Json found = api(gateway, "GET /endpoints/scanner/scan")["found"];
  ASSERT_EQ(found.size(), 2) << found;
  EXPECT_EQ(named(found, "1")["connections"][0]["input_bytes"], 2);
  EXPECT_EQ(named(found, "2")["connections"][0]["input_bytes"], 5);
  EXPECT_EQ(named(found, "2")["trouble"], "vendor is 65535, the key says 1");
}

TEST_F(Api, ACipRequestReachesAnyNodeThatIsNotAnotherMasters) {
  await_nodes();
  const auto get = [&](int mac, int attribute) {
    return api(gateway, "POST /endpoints/scanner/cip",
               Json{{"device", mac},
                    {"service", "0x0E"},
                    {"class", 1},
                    {"instance", 1},
                    {"attribute", attribute}}
                   .dump());
  };
  EXPECT_EQ(get(9, 1)["hex"], "FF FF");
  EXPECT_EQ(get(9, 99)["status"], 0x14);
  EXPECT_EQ(get(20, 7)["hex"], "05 53 70 61 72 65");
  EXPECT_EQ(get(11, 6)["hex"], "0C 00 00 00");
  EXPECT_EQ(get(10, 1)["code"], 504);
  EXPECT_EQ(get(21, 1)["code"], 504);
}

TEST_F(Api, AModbusRequestAndACanFrameGoOutByHand) {
  const auto ask = [&](const std::string& port, int unit, const std::string& pdu) {
    return api(gateway, "POST /ports/" + port + "/modbus",
               Json{{"unit", unit}, {"hex", pdu}}.dump());
  };
  ASSERT_BECOMES(ask("near", 2, "06 0004 BEEF")["ok"], true);
  EXPECT_EQ(gateway.modbus().ask("03 0004 0001"), "03 02 BE EF");
  EXPECT_EQ(ask("near", 2, "03 0100 0001")["words"], "exception 2: illegal data address");
  EXPECT_EQ(ask("near", 3, "03 0000 0001")["code"], 504);
  EXPECT_EQ(ask("far", 2, "03 0000 0001")["code"], 409);

  CanClient watcher = gateway.can();
  ASSERT_BECOMES(gateway.metric("fieldmux_connections", {"endpoint=tap"}), 1);
  const std::string sender =
      api(gateway, "POST /buses/dnet/frames", R"({"id": "0x7E0", "hex": "AB", "period_ms": 20})")
          .value("name", "");
  EXPECT_EQ(watcher.await("7E0"), "7E0: AB");
  EXPECT_EQ(watcher.await("7E0"), "7E0: AB");
  EXPECT_EQ(api(gateway, "DELETE /senders/" + sender)["code"], 200);
  EXPECT_EQ(api(gateway, "GET /senders")["senders"].size(), 0);
  EXPECT_EQ(api(gateway, "POST /buses/dnet/frames", R"({"id": 2048})")["code"], 400);
  api(gateway, "POST /buses/dnet/frames", R"({"id": 2048, "extended": true, "hex": "01"})");
  EXPECT_EQ(watcher.await("00000800"), "00000800: 01");
}

TEST_F(Api, TheOpenApiDescriptionAgreesWithEveryRouteAndItsAnswer) {
  run({"sh", "-c", R"(echo 12345678 | "$0" add-user "$1" anna)", fieldmux_binary(),
       gateway.folder().path() / "credentials"});
  gateway.stop();
  gateway.start();
  await_nodes();
  const std::vector<std::array<std::string, 3>> calls{
      {"GET", "/openapi.yaml"},
      {"GET", "/routes"},
      {"GET", "/session"},
      {"POST", "/session", R"({"user": "anna", "password": "12345678"})"},
      {"DELETE", "/session"},
      {"GET", "/status"},
      {"GET", "/events"},
      {"GET", "/traffic/sources"},
      {"GET", "/traffic"},
      {"GET", "/traffic/pcapng"},
      {"GET", "/traffic/candump"},
      {"GET", "/images/line/inputs"},
      {"PUT", "/images/line/outputs", R"({"at": 0, "hex": "00"})"},
      {"GET", "/points"},
      {"GET", "/points/echo"},
      {"PUT", "/points/lamp", R"({"value": 1})"},
      {"POST", "/endpoints/scanner/scan"},
      {"POST", "/endpoints/scanner/cip",
       R"({"device": 20, "service": 1, "class": 1, "instance": 1})"},
      {"GET", "/endpoints/scanner/scan"},
      {"POST", "/ports/near/modbus", R"({"unit": 2, "hex": "04 0000 0001"})"},
      {"POST", "/buses/dnet/frames", R"({"id": 2016, "period_ms": 1000})"},
      {"GET", "/senders"},
      {"DELETE", "/senders/1"},
      {"GET", "/endpoints/n9/eds"},
      {"POST", "/endpoints/scanner/devices",
       R"({"entry": "{mac: 20, poll: {input: {bytes: 10}}}"})"},
      {"POST", "/endpoints/scanner/devices/20/stop"},
      {"POST", "/endpoints/scanner/devices/20/start"},
      {"DELETE", "/endpoints/scanner/devices/20"},
      {"GET", "/config"},
      {"POST", "/config/check", R"({"text": "imagez: 1"})"},
      {"POST", "/config/reload"},
      {"PUT", "/config", Json{{"text", read_text(gateway.file())}}.dump()}};
  std::vector<std::string> arguments{std::to_string(gateway.port("http")),
                                     std::string(Gateway::token)};
  for (const auto& call : calls) {
    arguments.insert(arguments.end(), call.begin(), call.end());
  }
  EXPECT_EQ(run(python_peer("openapi_check.py", arguments)).output, "all agree\n");
}

}  // namespace
}  // namespace fieldmux::test::api_test
