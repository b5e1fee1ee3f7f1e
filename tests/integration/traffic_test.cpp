// Decoded traffic through the API, and its files in tshark.
#include <gmock/gmock.h>

#include "tests/rig/api.hpp"
#include "tests/rig/enip_plc.hpp"
#include "tests/rig/modbus_device.hpp"

namespace fieldmux::test::traffic_test {
namespace {

using testing::HasSubstr;
using testing::Not;

Json lines(Gateway& gateway, std::string filters) {
  std::ranges::replace(filters, ' ', '+');
  return api(gateway, "GET /traffic?" + filters)["lines"];
}

std::string source_of(const ModbusDevice& device) {
  std::string name = "port " + device.address();
  std::erase(name, '"');
  return name;
}

/// One field of each packet that passes the filter.
std::string tshark(const std::string& file, const std::string& filter, const std::string& field) {
  const Finished finished =
      run({"sh", "-c",
           R"(tshark -r "$0" -d can.subdissector,devicenet -Y "$1" -T fields -e "$2" 2>/dev/null)",
           file, filter, field});
  EXPECT_EQ(finished.code, 0);
  return finished.output;
}

TEST(Traffic, EveryProtocolIsDecodedAndTsharkDissectsTheFile) {
  const ModbusDevice tcp(ModbusDevice::Via::tcp);
  const ModbusDevice tunnel(ModbusDevice::Via::rtu_over_tcp);
  const std::string adapter = new_loopback_address();
  const std::string scanner = new_loopback_address();
  Gateway gateway(R"(
can_buses: {dnet: {driver: virtual}}
serial_ports:
  near: {virtual: a, timeout: 9s}
  far: {virtual: a}
  text: {virtual: b, timeout: 9s, framing: ascii}
  text_far: {virtual: b, framing: ascii}
  raw: {virtual: c}
  raw_far: {virtual: c}
images: {line: {input_bytes: 16, output_bytes: 16}, rack: {input_bytes: 4, output_bytes: 2}, nodes: {}, io: {}}
endpoints:
  scada:
    type: modbus_server
    listen: $modbus
    units:
      2: {serial: near}
      3: {serial: text}
      4: {connect: )" +
                  tcp.address() + R"(, unit: 1}
      5: {connect: )" +
                  tunnel.address() + R"(, unit: 1, framing: rtu}
  meter: {type: modbus_server, serial: far, units: {2: {image: line}}}
  old_meter: {type: modbus_server, serial: text_far, units: {3: {image: line}}}
  console: {type: serial_server, serial: raw, listen: $raw}
  master: {type: devicenet_master, bus: dnet, image: line, devices: [{mac: 9, poll: {interval: 100ms, timeout: 5s, input: {bytes: 2}}}]}
  n9: {type: devicenet_slave, bus: dnet, mac: 9, image: nodes, input: {bytes: 2}, output: {bytes: 0}}
  plc: {type: enip_adapter, image: rack, address: )" +
                  adapter + R"(}
  remote:
    type: enip_scanner
    image: io
    address: )" + scanner +
                  R"(
    adapters:
      - {host: )" +
                  adapter + R"(, rpi: 100ms, config: {instance: 100},
         input: {instance: 101, bytes: 3}, output: {instance: 102, bytes: 2}}
)");
  lines(gateway, "");
  ModbusClient client = gateway.modbus();
  for (const int unit : {2, 3, 4, 5}) {
    ASSERT_BECOMES(client.ask("04 0004 0002", static_cast<std::uint8_t>(unit)),
                   "04 04 00 00 00 00");
  }
  const Wire raw = Wire::connect(gateway.port("raw"));
  raw.send_text("hello\x1B\r\n");
  const Wire udp = bound_socket(SOCK_DGRAM, new_loopback_address(), 0);
  send_packet(udp, {adapter, 44818, Encapsulated{0x63}.bytes()});
  EnipPlc plc(adapter);
  ASSERT_EQ(plc.open({.output_bytes = 2, .input_bytes = 4, .rpi = 100ms}), "open");
  const std::vector<std::pair<std::string, std::string>> expected{
      {"endpoint scada", "unit 2 read 2 input registers at 4"},
      {"port near", "unit 2 answers with 2 input registers: 0, 0"},
      {"port far", "unit 2 read 2 input registers at 4"},
      {"port text", "unit 3 answers with 2 input registers"},
      {source_of(tcp), "unit 1 answers with 2 input registers"},
      {source_of(tunnel), "unit 1 answers with 2 input registers"},
      {"port raw", R"(hello\x1B\r\n)"},
      {"bus dnet", "NODE 9 poll response"},
      {"endpoint plc", "ListIdentity reply"},
      {"endpoint plc", "Forward_Open done"},
      {"endpoint remote", "Forward_Open refused: "},
      {"udp " + adapter, "I/O of connection"}};
  for (const auto& wanted : expected) {
    ASSERT_EVENTUALLY(!lines(gateway, "limit=0").is_null() &&
                      !lines(gateway, "source=" + wanted.first + "&match=" + wanted.second).empty())
        << wanted.first << ": " << wanted.second;
  }
  EXPECT_EQ(lines(gateway, "match=no message"), Json::array());
  EXPECT_EQ(lines(gateway, "protocol=serial")[0]["hex"], "68 65 6C 6C 6F 1B 0D 0A");
  EXPECT_THAT(lines(gateway, "source=endpoint scada")[0]["peer"].get<std::string>(),
              HasSubstr("127.0.0.1:"));

  const std::string file = gateway.folder().write(
      "all.pcapng", http_get(gateway.port("http"), "/api/v1/traffic/pcapng").body);
  EXPECT_EQ(tshark(file, "_ws.malformed || _ws.expert.severity >= warning", "frame.comment"), "");
  const std::string seen = tshark(file,
                                  "(modbus.func_code == 4 && modbus.regval_uint16 == 0) || "
                                  "devicenet.src_mac_id == 9 || cip.cm.ext_status || "
                                  "enip.cpf.sai.connid || data.data contains \"hello\"",
                                  "frame.interface_name");
  for (const auto& wanted : expected) {
    EXPECT_THAT(seen, HasSubstr(wanted.first + "\n"));
  }
  EXPECT_THAT(api(gateway, "GET /traffic/candump")["text"].get<std::string>(),
              testing::AllOf(HasSubstr(") dnet 3C9#0000\n"), Not(HasSubstr("near"))));
}

constexpr std::string_view small_plant = R"(
images: {line: {input_bytes: 250}}
endpoints:
  scada: {type: modbus_server, listen: $modbus, units: {1: {image: line}}}
  other: {type: modbus_server, listen: $other, units: {1: {image: line}}})";

TEST(Traffic, OnlyWhatIsAskedForIsRecordedAndOnlyForAWhile) {
  Gateway gateway(small_plant);
  gateway.modbus().ask("04 0001 0001");
  EXPECT_EQ(lines(gateway, "source=endpoint scada"), Json::array());
  gateway.modbus("other").ask("04 0002 0001");
  gateway.modbus().ask("04 0003 0001");
  ASSERT_BECOMES(gateway.metric("fieldmux_traffic_lines_total"), 2);
  const Json first = api(gateway, "GET /traffic?limit=1");
  EXPECT_EQ(first["lines"][0]["words"], "unit 1 read 1 input register at 3");
  EXPECT_EQ(first["lines"][0]["direction"], "in");
  EXPECT_EQ(lines(gateway, "after=" + first["last"].dump())[0]["direction"], "out");
  EXPECT_EQ(api(gateway, "GET /traffic?source=endpoint+http")["code"], 400);
  EXPECT_EQ(api(gateway, "GET /traffic?protocol=modbos")["code"], 400);
  ASSERT_BECOMES(gateway.metric("fieldmux_traffic_sources"), 0);
  gateway.modbus().ask("04 0004 0001");
  EXPECT_EQ(lines(gateway, "").size(), 2U);
}

TEST(Traffic, AFloodIsDroppedAndCountedWhileEveryRequestIsAnswered) {
  Gateway gateway(small_plant);
  Buffer burst;
  for (int count = 0; count < 500; ++count) {
    Writer(burst).bytes(mbap(1, 1, hex("04 0000 007D")));
  }
  Wire client = Wire::connect(gateway.port("modbus"));
  const auto flood = [&] {
    for (int count = 0; count < 40; ++count) {
      client.send(burst);
      EXPECT_EQ(client.read(500 * 259).size(), 500U * 259);
    }
    EXPECT_EQ(http_get(gateway.port("http"), "/healthz").status, 200);
    return api(gateway, "GET /traffic?after=1&limit=1");
  };
  Json page;
  ASSERT_EVENTUALLY((page = flood())["dropped"] > 0 && page["missed"] > 0);
  ASSERT_EVENTUALLY(gateway.metric("fieldmux_traffic_dropped_total") > 0);

  const std::string file = gateway.folder().path() / "flood.pcapng";
  Process trace({fieldmux_binary(), "trace", "--count", "4500", "--pcapng", file, "--url",
                 "http://127.0.0.1:" + std::to_string(gateway.port("http"))});
  ASSERT_EVENTUALLY(!flood().empty() && !trace.running());
  EXPECT_THAT(trace.output(), HasSubstr("4500 lines"));
  EXPECT_EQ(std::ranges::count(tshark(file, "frame", "frame.number"), '\n'), 4500);
  // The messages that a drop has cut are in it too, as the pieces that were seen.
  EXPECT_GT(std::ranges::count(tshark(file, "modbus && !_ws.malformed", "frame.number"), '\n'),
            2250);
}

}  // namespace
}  // namespace fieldmux::test::traffic_test
