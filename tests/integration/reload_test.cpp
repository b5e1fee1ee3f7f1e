// SIGHUP, and the routes that change the configuration of a gateway that runs.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include "tests/rig/api.hpp"
#include "tests/rig/enip_device.hpp"

namespace fieldmux::test::reload_test {
namespace {

using testing::HasSubstr;
using testing::Not;

/// Nodes 9 and 10 send back what they are sent. No size of an image is given.
const std::string plant = R"(
state_dir: state
can_buses: {dnet: {driver: virtual}}
images: {line: {}, nodes: {}}
endpoints:
  scada: {type: modbus_server, listen: $modbus, units: {1: {image: line, stale: exception}}}
  n9: {type: devicenet_slave, bus: dnet, mac: 9, image: nodes, input: {bytes: 2}, output: {bytes: 2}}
  n10: {type: devicenet_slave, bus: dnet, mac: 10, image: nodes,
        input: {bytes: 2, at: 2}, output: {bytes: 2, at: 2}}
  wiring: {type: simulator, image: nodes, loopback: [{from: 0, to: 0, bytes: 4}]}
  scanner:
    type: devicenet_master
    bus: dnet
    image: line
    devices:
      - {mac: 9, poll: {timeout: 5s, input: {bytes: 2}, output: {bytes: 2}}}
)";
const std::string node_10 = "{mac: 10, poll: {timeout: 5s, input: {bytes: 2}, output: {bytes: 2}}}";

std::string with(std::string text, const std::string& from, const std::string& to) {
  return text.replace(text.find(from), from.size(), to);
}

/// It goes in front of `scanner`.
std::string other_master(const std::string& devices) {
  return "  other: {type: devicenet_master, bus: dnet, mac: 1, image: line, devices: [" + devices +
         "]}\n  scanner:";
}

Json reload(Gateway& gateway, const std::string& text) {
  gateway.configure(text);
  return api(gateway, "POST /config/reload");
}

class Reload : public testing::Test {
 protected:
  void SetUp() override {
    ASSERT_EQ(client.ask("06 0000 1234"), "06 00 00 12 34");
    ASSERT_BECOMES(client.ask("04 0000 0001"), "04 02 12 34");
  }

  /// The client's connection, node 9's scan and its outputs have all lasted.
  void expect_undisturbed() {
    EXPECT_EQ(client.ask("04 0000 0001"), "04 02 12 34");
    EXPECT_EQ(gateway.metric("fieldmux_output_idle", {"image=line", "at=0"}), 0);
    EXPECT_THAT(gateway.log(), Not(HasSubstr("n9: the controller has")));
  }

  Json edit(const std::string& call, const std::string& entry = "") {
    std::string line = call;
    line.insert(line.find(' ') + 1, "/endpoints/scanner/devices");
    return api(gateway, line, entry.empty() ? "" : Json{{"entry", entry}}.dump());
  }

  Gateway gateway{plant};
  ModbusClient client = gateway.modbus();
};

TEST_F(Reload, SighupAddsANodeAndAnEndpointAndTheRestNoticesNothing) {
  gateway.configure(plant + "      - " + node_10 +
                    "\n  hmi: {type: modbus_server, listen: $hmi, units: {1: {image: line}}}");
  ::kill(gateway.process().id(), SIGHUP);
  ASSERT_EVENTUALLY(gateway.has_logged("applied; stopped nothing; started hmi"));
  EXPECT_EQ(gateway.modbus("hmi").ask("06 0001 5678"), "06 00 01 56 78");
  ASSERT_BECOMES(client.ask("04 0000 0002"), "04 04 12 34 56 78");
  expect_undisturbed();

  EXPECT_EQ(reload(gateway, plant)["stopped"], Json({"hmi"}));
  EXPECT_EQ(client.ask("04 0001 0001"), "84 02");
  EXPECT_EQ(gateway.metric("fieldmux_connections", {"endpoint=hmi"}), -1);
  EXPECT_EQ(gateway.metric("fieldmux_device_up", {"device=10"}), -1);
  EXPECT_THROW(gateway.modbus("hmi"), std::system_error);
  expect_undisturbed();
}

TEST_F(Reload, AMistakeOrABusyPortLeavesTheOldConfigurationRunning) {
  gateway.configure(with(plant, "bus: dnet\n", "buss: dnet\n"));
  ::kill(gateway.process().id(), SIGHUP);
  ASSERT_EVENTUALLY(gateway.has_logged("gateway.yaml:13:5: scanner: unknown key 'buss'"));
  EXPECT_EQ(gateway.metric("fieldmux_config_reload_ok"), 0);

  Gateway other("endpoints: {}");
  const std::string busy = "127.0.0.1:" + std::to_string(other.port("http"));
  EXPECT_THAT(reload(gateway, with(plant, "$modbus", '"' + busy + '"'))["error"], HasSubstr(busy));
  expect_undisturbed();
  EXPECT_EQ(edit("POST ", node_10)["code"], 200);
  EXPECT_EQ(gateway.metric("fieldmux_config_reload_ok"), 0) << "the file still does not run";
  EXPECT_EQ(reload(gateway, plant)["started"], Json::array());
  EXPECT_EQ(gateway.metric("fieldmux_config_reload_ok"), 1);
}

TEST_F(Reload, WhatCannotStartAfterAllIsTakenBackWithItsFile) {
  const std::string address = new_loopback_address();
  const std::string scanner =
      "  eip: {type: enip_scanner, image: line, address: " + address + "}\n";
  Gateway holder("images: {line: {}}\nendpoints:\n" + scanner);
  const std::string before = read_text(gateway.file());
  const std::string text = with(with(before, "  scanner:", scanner + "  scanner:"),
                                "stale: exception", "read_only: true");
  EXPECT_THAT(api(gateway, "PUT /config", Json{{"text", text}}.dump())["error"], HasSubstr("2222"));
  EXPECT_EQ(read_text(gateway.file()), before);
  client = gateway.modbus();
  EXPECT_EQ(client.ask("06 0000 1234"), "06 00 00 12 34");
  expect_undisturbed();
}

TEST_F(Reload, ANodeThatMovesOntoAnothersBytesIsNotSentItsValue) {
  EXPECT_EQ(reload(gateway, with(plant, "      - {mac: 9",
                                 "      - " + node_10 + "\n      - {mac: 9"))["code"],
            200);
  EXPECT_EQ(client.ask("03 0000 0002"), "03 04 00 00 00 00");
  EXPECT_EQ(gateway.metric("fieldmux_output_idle", {"image=line"}), 2);
  EXPECT_EQ(client.ask("04 0000 0001"), "84 0B");
  ASSERT_BECOMES(gateway.metric("fieldmux_device_up"), 2);
  EXPECT_EQ(api(gateway, "GET /images/nodes/outputs?at=2")["hex"], "00 00");
}

TEST_F(Reload, InputsThatPassFromOneMasterToAnAbsentNodeOfAnotherAreStale) {
  const std::string pinned = with(plant, "input: {bytes: 2}, output: {bytes: 2}}}\n",
                                  "input: {bytes: 2, at: 2}, output: {bytes: 2}}}\n");
  ASSERT_EQ(reload(gateway, with(plant, "  scanner:", other_master("")))["code"], 200);
  const std::string absent = "{mac: 20, poll: {input: {bytes: 2, at: 0}}}";
  EXPECT_EQ(reload(gateway, with(pinned, "  scanner:", other_master(absent)))["stopped"],
            Json::array());
  EXPECT_EQ(client.ask("04 0000 0001"), "84 0B");
  EXPECT_EQ(api(gateway, "GET /images/line/inputs")["hex"], "00 00 12 34");
  EXPECT_EQ(client.ask("04 0001 0001"), "04 02 12 34");
}

TEST_F(Reload, ASlaveTakesOnItsBussNewBitrate) {
  const Json baud_rate{
      {"device", 9}, {"service", 0x0E}, {"class", 3}, {"instance", 1}, {"attribute", 2}};
  ASSERT_EQ(reload(gateway, with(plant, "virtual", "virtual, bitrate: 500k"))["code"], 200);
  ASSERT_BECOMES(api(gateway, "POST /endpoints/scanner/cip", baud_rate.dump())["hex"], "02");
}

TEST_F(Reload, AChangedEndpointRestartsAloneAndARuleForIdleOutputsNeedsNoRestart) {
  const Json outcome = reload(gateway, with(with(plant, "stale: exception", "read_only: true"),
                                            "line: {}", "line: {when_idle: [1, 2, 3, 4]}"));
  EXPECT_EQ(outcome["stopped"], Json({"image line", "scada"}));
  EXPECT_TRUE(client.wire().closes());
  client = gateway.modbus();
  EXPECT_EQ(client.ask("06 0000 0000"), "86 01");
  EXPECT_EQ(client.ask("03 0000 0002"), "03 04 12 34 03 04");
  expect_undisturbed();
}

TEST_F(Reload, ADeviceIsAddedStoppedStartedAndRemovedAndThatOutlastsARestart) {
  EXPECT_THAT(edit("POST ", "{mac: 9, poll: {}}")["error"], HasSubstr("already"));
  EXPECT_THAT(edit("POST ", "{mac: 10, pol: {}}")["error"], HasSubstr("needs a poll"));
  EXPECT_THAT(edit("POST ", "{mac: 10, poll: {input: {bytes: 2, at: 1}}}")["error"],
              HasSubstr("overlaps"));
  EXPECT_EQ(edit("POST ", node_10)["stopped"], Json::array());
  client.ask("06 0001 5678");
  ASSERT_BECOMES(client.ask("04 0001 0001"), "04 02 56 78");
  EXPECT_EQ(edit("POST /10/stop")["code"], 200);
  EXPECT_EQ(client.ask("04 0001 0001"), "84 0B");
  EXPECT_EQ(edit("POST /10/start")["code"], 200);
  ASSERT_BECOMES(client.ask("04 0001 0001"), "04 02 56 78");
  expect_undisturbed();
  EXPECT_EQ(edit("DELETE /9")["code"], 200);
  EXPECT_EQ(client.ask("04 0001 0001"), "04 02 56 78");
  EXPECT_THAT(api(gateway, "GET /events").dump(),
              HasSubstr("token test at 127.0.0.1 removed the device 9 of scanner"));

  gateway.stop();
  gateway.start();
  const std::string effective = api(gateway, "GET /config").value("effective", "");
  const Finished check =
      run({fieldmux_binary(), "check", gateway.folder().write("effective.yaml", effective)});
  EXPECT_THAT(check.output, testing::ContainsRegex("inputs +2-3 .*node 10 poll"));
  EXPECT_THAT(check.output, Not(HasSubstr("node 9")));
}

TEST(Adapters, AreFoundAskedAddedStoppedAndRemovedWhileTheOthersRun) {
  const std::string spare = new_loopback_address();
  Gateway device(fmt::format(R"(
images: {{rack: {{}}}}
endpoints:
  rack: {{type: enip_adapter, address: {}, image: rack, hear_broadcasts: true, identity: {{name: Rack}}}}
  wiring: {{type: simulator, image: rack, loopback: [{{bytes: 2}}]}})",
                             spare));
  EnipDevice kept;
  Gateway gateway(fmt::format(R"(
state_dir: state
images: {{line: {{}}}}
endpoints:
  scada: {{type: modbus_server, listen: $modbus, units: {{1: {{image: line, stale: exception}}}}}}
  drives:
    type: enip_scanner
    address: {}
    image: line
    adapters: [{{host: {}, timeout: 5s, input: {{instance: 1, bytes: 2}}, output: {{instance: 2, bytes: 2}}}}])",
                              new_loopback_address(), kept.address()));
  const auto call = [&](const std::string& method, const std::string& path,
                        const Json& body = Json::object()) {
    return api(gateway, method + " /endpoints/drives" + path, body.dump());
  };
  ASSERT_BECOMES(gateway.metric("fieldmux_device_up"), 1);
  EXPECT_EQ(call("POST", "/scan")["running"], true);
  ASSERT_BECOMES(call("GET", "/scan")["running"], false);
  Json found = named(call("GET", "/scan")["found"], spare);
  EXPECT_EQ(found["identity"]["name"], "Rack");
  Json request{
      {"device", spare}, {"service", 0x0E}, {"class", 1}, {"instance", 1}, {"attribute", 7}};
  EXPECT_EQ(call("POST", "/cip", request)["hex"], "04 52 61 63 6B");
  request["device"] = new_loopback_address();
  EXPECT_THAT(call("POST", "/cip", request)["error"], HasSubstr("refused"));
  EXPECT_THAT(call("POST", "/devices", {{"entry", found["entry"]}})["error"],
              HasSubstr("INSTANCE"));

  const std::string entry = "{name: rack, host: " + spare +
                            ", timeout: 5s, config: {instance: 100}, "
                            "input: {instance: 101, bytes: 2}, output: {instance: 102, bytes: 2}}";
  ASSERT_EQ(call("POST", "/devices", {{"entry", entry}})["code"], 200);
  ModbusClient client = gateway.modbus();
  client.ask("06 0001 5678");
  ASSERT_BECOMES(client.ask("04 0001 0001"), "04 02 56 78");
  EXPECT_EQ(call("POST", "/devices/rack/stop")["code"], 200);
  EXPECT_EQ(client.ask("04 0001 0001"), "84 0B");
  EXPECT_EQ(
      named(named(api(gateway, "GET /status")["endpoints"], "drives")["devices"], "rack")["state"],
      "stopped");
  EXPECT_EQ(call("POST", "/devices/rack/start")["code"], 200);
  ASSERT_BECOMES(client.ask("04 0001 0001"), "04 02 56 78");
  EXPECT_EQ(call("DELETE", "/devices/rack")["code"], 200);
  ASSERT_BECOMES(device.metric("fieldmux_controller_connected"), 0);
  EXPECT_EQ(gateway.metric("fieldmux_device_up"), 1);
  const std::string log = gateway.log();
  const std::string line = kept.address() + ": exchanging I/O";
  EXPECT_EQ(log.find(line), log.rfind(line));
}

TEST(Blocks, ThatAreGivenUpAreNotStaleForGood) {
  const std::string kept = R"(
images: {line: {input_bytes: 6}}
endpoints:
  scada: {type: modbus_server, listen: $modbus, units: {1: {image: line, stale: exception}}}
  five: {type: simulator, image: line, ramp: [{min: 5, max: 5}]}
)";
  EnipDevice device;
  device.set_inputs("00 09");
  const std::string scanner =
      "  drives: {type: enip_scanner, image: line, address: " + new_loopback_address() +
      ", adapters: [";
  Gateway gateway(
      kept + "  seven: {type: simulator, image: line, ramp: [{min: 7, max: 7}]}\n" + scanner +
      "{host: " + device.address() +
      ", timeout: 5s, input: {instance: 1, bytes: 2}, output: {instance: 2, bytes: 2}}]}");
  ModbusClient client = gateway.modbus();
  ASSERT_BECOMES(client.ask("04 0000 0003"), "04 06 00 05 00 07 00 09");
  EXPECT_EQ(reload(gateway, kept + scanner + "]}")["stopped"], Json({"seven"}));
  EXPECT_EQ(client.ask("04 0000 0003"), "04 06 00 05 00 00 00 00");
}

TEST(Blocks, KeepTheirOutputsWhenOnlyTheNumberOfTheirCommandChanges) {
  const std::string text = R"(
serial_ports: {rs485: {virtual: wire}}
images: {line: {when_idle: hold}}
endpoints:
  scada: {type: modbus_server, listen: $modbus, units: {1: {image: line}}}
  drives: {type: modbus_client, image: line, commands: [{serial: rs485, unit: 1, function: 6, address: 0}]})";
  Gateway gateway(text);
  ModbusClient client = gateway.modbus();
  ASSERT_EQ(client.ask("06 0000 1234"), "06 00 00 12 34");
  const std::string read = "[{serial: rs485, unit: 1, function: 3, address: 0}, ";
  EXPECT_EQ(reload(gateway, with(text, "[", read))["started"], Json({"drives"}));
  EXPECT_EQ(client.ask("03 0000 0001"), "03 02 12 34");
  EXPECT_EQ(reload(gateway, with(text, "unit: 1", "unit: 2"))["started"], Json({"drives"}));
  EXPECT_EQ(client.ask("03 0000 0001"), "03 02 00 00");
}

TEST(Configuration, AVirtualLineStaysJoinedWhenItsOtherEndIsReplaced) {
  const auto text = [](const std::string& ports, const std::string& far) {
    return "serial_ports: {" + ports + R"(}
images: {line: {output_bytes: 2}}
endpoints:
  scada: {type: modbus_server, listen: $modbus, units: {1: {serial: near}}}
  slave: {type: modbus_server, units: {1: {image: line}}, serial: )" +
           far + "}";
  };
  Gateway gateway(text("far: {virtual: wire}, near: {virtual: wire}", "far"));
  ASSERT_EQ(reload(gateway, text("near: {virtual: wire}, new: {virtual: wire}", "new"))["code"],
            200);
  ASSERT_BECOMES(gateway.modbus().ask("03 0000 0001"), "03 02 00 00");
}

TEST(Configuration, HttpThatCannotMoveIsRefusedOrTriedAgain) {
  Gateway gateway("endpoints: {}");
  const auto at = [&](const std::string& host) {
    return fmt::format("http: {{listen: '{}:{}', credentials: credentials}}\nendpoints: {{}}", host,
                       gateway.port("http"));
  };
  EXPECT_THAT(reload(gateway, at("192.0.2.9")).dump(), HasSubstr("cannot listen on 192.0.2.9"));

  const std::string address = new_loopback_address();
  Gateway holder(
      fmt::format("endpoints: {{s: {{type: modbus_server, listen: '{}:{}', units: {{}}}}}}",
                  address, gateway.port("http")));
  EXPECT_EQ(reload(gateway, at(address))["started"], Json({"http"}));
  ASSERT_EVENTUALLY(gateway.has_logged("HTTP stays as it was"));
  ASSERT_BECOMES(http_get(gateway.port("http"), "/readyz").status, 200);
  EXPECT_EQ(reload(gateway, at(address))["started"], Json({"http"}));
}

TEST(Configuration, IsShownWithoutSecretsAndAppliedWithThem) {
  Gateway gateway(R"(
can_buses: {can: {driver: virtual}}  # a comment
endpoints:
  tap: {type: can_server, bus: can, dialect: i7540d, listen: $can, control: $control,
        web_password: "sec, \"ret", max_connections: 5})");
  const std::string before = read_text(gateway.file());
  Json shown = api(gateway, "GET /config");
  EXPECT_THAT(shown.dump(), Not(testing::AnyOf(HasSubstr("sec,"), HasSubstr("\"ret"))));
  const std::string edited = with(shown["text"], "connections: 5", "connections: 6");
  const auto put = [&](const std::string& text) {
    return api(gateway, "PUT /config", Json{{"text", text}, {"replaces", shown["digest"]}}.dump());
  };
  EXPECT_EQ(put(with(edited, "virtual", "real"))["problems"][0]["line"], 2);
  EXPECT_THAT(put(with(edited, "bus: can", "bus: (hidden 1)"))["problems"].dump(),
              HasSubstr("there is no '(hidden 1)'"));
  EXPECT_THAT(put(with(edited, "hidden 1", "hidden 2"))["problems"].dump(),
              HasSubstr("only stands for a secret"));
  EXPECT_THAT(put(with(edited, "tap:",
                       "m: {type: devicenet_master, devices: [{eds: credentials}]}\n  tap:"))
                  .dump(),
              testing::AllOf(HasSubstr("not an EDS"), Not(HasSubstr("token test"))));
  EXPECT_EQ(put(edited)["started"], Json({"tap"}));
  EXPECT_EQ(read_text(gateway.file()), with(before, "connections: 5", "connections: 6"));
  EXPECT_EQ(read_text(gateway.file() + ".previous"), before);
  EXPECT_THAT(put(edited)["error"], HasSubstr("somebody has changed the file"));
}

TEST(Configuration, ASecretThatIsGivenAsAnAliasIsNotShownAtItsAnchor) {
  Gateway gateway(R"(
state_dir: state
can_buses: {can: {driver: virtual}}
images: {line: {}}
endpoints:
  scanner: {type: devicenet_master, bus: can, image: line}
  tap: {type: can_server, bus: can, dialect: i7540d, listen: $can, control: $control,
        web_id: &login sesame, web_password: *login, max_connections: 5})");
  const std::string before = read_text(gateway.file());
  EXPECT_THAT(api(gateway, "GET /config").dump(), Not(HasSubstr("sesame")));
  // With something saved, the effective configuration is written out anew, with no aliases.
  ASSERT_EQ(api(gateway, "POST /endpoints/scanner/devices",
                Json{{"entry", "{mac: 9, poll: {}}"}}.dump())["code"],
            200);
  const Json shown = api(gateway, "GET /config");
  EXPECT_THAT(shown["effective"], HasSubstr("web_id"));
  EXPECT_THAT(shown.dump(), Not(HasSubstr("sesame")));
  const std::string edited = with(shown["text"], "connections: 5", "connections: 6");
  EXPECT_EQ(api(gateway, "PUT /config", Json{{"text", edited}}.dump())["code"], 200);
  EXPECT_EQ(read_text(gateway.file()), with(before, "connections: 5", "connections: 6"));
}

TEST(Configuration, HttpMovesAfterItsAnswerAndATokenEndsWithItsLine) {
  Gateway gateway("endpoints: {}");
  EXPECT_EQ(
      reload(gateway, "http: {listen: $moved, credentials: credentials}\nendpoints: {}")["started"],
      Json({"http"}));
  ASSERT_BECOMES(http_get(gateway.port("moved"), "/readyz").status, 200);
  EXPECT_EQ(http_get(gateway.port("http"), "/readyz").status, 0);
  gateway.folder().write("credentials", "");
  gateway.configure("endpoints: {}");
  ::kill(gateway.process().id(), SIGHUP);
  ASSERT_BECOMES(api(gateway, "POST /config/reload")["code"], 401);
}

TEST(Configuration, EveryKindOfEndpointCanBeRemovedAndAddedAgain) {
  const std::string demo =
      run({fieldmux_binary(), "demo", "--print-config", "--address", new_loopback_address()})
          .output;
  const std::string full = demo.substr(demo.find("can_buses:"));
  Gateway gateway(full);
  ASSERT_EVENTUALLY(gateway.metric("fieldmux_device_up", {"endpoint=poller"}) == 2);
  ASSERT_EQ(reload(gateway, "endpoints: {}")["code"], 200);
  const std::size_t descriptors = gateway.process().open_descriptors();
  for (int round = 0; round < 5; ++round) {
    ASSERT_EQ(reload(gateway, full)["code"], 200);
    ASSERT_EQ(reload(gateway, "endpoints: {}")["code"], 200);
  }
  ASSERT_EVENTUALLY(gateway.process().open_descriptors() <= descriptors);
  EXPECT_EQ(gateway.metric("fieldmux_device_up"), -1);
  EXPECT_EQ(gateway.metric("fieldmux_port_up"), -1);
  ASSERT_EQ(reload(gateway, full)["code"], 200);
  ASSERT_BECOMES(api(gateway, "GET /status")["module"]["words"], "all is well");
}

}  // namespace
}  // namespace fieldmux::test::reload_test
