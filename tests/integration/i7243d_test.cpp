// The I-7243D profile from outside, with the gateway's own slaves as its devices.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include "tests/rig/gateway.hpp"
#include "tests/rig/modbus_device.hpp"

namespace fieldmux::test::i7243d_test {
namespace {

using testing::HasSubstr;

/// Unit 1 is the box, and unit 2 the same with `stale: exception`. Nodes 1 and 2 have the inputs
/// of the manual's figure 5-33; unit 9 sets those at register 8, and reads their outputs at 0.
std::string box(std::string_view master_keys = "", std::string_view remote_config = "true") {
  return fmt::format(R"(
state_dir: state
can_buses: {{dnet: {{driver: virtual, bitrate: 125k}}}}
images: {{memory: {{when_idle: hold}}, far: {{output_bytes: 32}}}}
endpoints:
  tap: {{type: can_server, bus: dnet, dialect: i7540d, listen: $can}}
  scada: {{type: modbus_server, listen: $modbus, remote_config: {}, units: {{
    1: {{image: memory, profile: i7243d, master: scanner}},
    2: {{image: memory, profile: i7243d, master: scanner, stale: exception}},
    9: {{image: far}}}}}}
  scanner: {{type: devicenet_master, bus: dnet, image: memory, {}}}
  one: {{type: devicenet_slave, bus: dnet, mac: 1, image: far,
        input: {{bytes: 2, at: 0}}, output: {{bytes: 2, at: 0}}}}
  two: {{type: devicenet_slave, bus: dnet, mac: 2, image: far,
        input: {{bytes: 8, at: 2}}, output: {{bytes: 8, at: 2}}}}
  sensors: {{type: simulator, image: far, loopback: [{{from: 16, to: 0, bytes: 10}}]}}
)",
                     remote_config, master_keys);
}

constexpr std::string_view both_nodes = R"(devices: [
  {mac: 1, poll: {interval: 20ms, timeout: 20s, input: {bytes: 2}, output: {bytes: 2}}},
  {mac: 2, cos: {interval: 60s, input: {bytes: 8}, output: {bytes: 8}}}])";
constexpr std::string_view node_inputs = "FF FF F5 FF F1 FF E8 FF E4 FF";

std::string command_pdu(std::string_view command) {
  const std::size_t bytes = hex(command).size();
  return fmt::format("10 0100 {:04X} {:02X} {}", bytes / 2, bytes, command);
}

void obey(ModbusClient& client, std::initializer_list<std::string_view> commands) {
  for (const std::string_view command : commands) {
    EXPECT_EQ(client.ask(command_pdu(command)),
              fmt::format("10 01 00 00 {:02X}", hex(command).size() / 2))
        << command;
  }
}

/// The started flag, status, command and result.
std::string progress(ModbusClient& client, int mac, int type) {
  return client.ask(fmt::format("04 {:04X} 0002", 0x0700 + 55 * mac + 11 * type + 5)).substr(6);
}

ModbusClient with_inputs(Gateway& gateway) {
  ModbusClient client = gateway.modbus();
  client.ask(fmt::format("10 0008 0005 0A {}", node_inputs), 9);
  return client;
}

TEST(I7243d, AClientBuildsTheManualsNetworkAndItOutlivesAKill) {
  Gateway gateway(box());
  ModbusClient client = with_inputs(gateway);
  obey(client, {"40 04 21 01 09C4", "40 08 21 01 0002 0002 012C", "40 04 21 02 09C4",
                "40 08 21 02 0008 0008 012C", "24 00 00 01 0000 0002 01 01 00 0D",
                "24 00 01 01 0010 0008 02 01 00 0D",
                "24 01 00 02 0000 0002 01 01 01 0D 0002 0008 02 01 01 0D"});
  EXPECT_EQ(progress(client, 1, 1), "00 16 00 00");
  EXPECT_EQ(client.ask("04 0000 0001", 2), "84 0B");
  obey(client, {"40 0D"});
  const std::string inputs = "04 18 FF FF " + to_hex(Buffer(14)) + " F5 FF F1 FF E8 FF E4 FF";
  ASSERT_BECOMES(client.ask("04 0000 000C", 2), inputs);
  client.ask("10 0000 0005 0A 33 44 FF 1F FF 2F FF 3F FF 4F");
  ASSERT_BECOMES(client.ask("03 0000 0005", 9), "03 0A 33 44 FF 1F FF 2F FF 3F FF 4F");
  ASSERT_BECOMES(progress(client, 2, 1), "01 14 3B 21");
  const std::string start_time = client.ask("04 0745 0002");
  ASSERT_EVENTUALLY(client.ask("04 0745 0002") > start_time);

  obey(client, {"40 0C 21 01"});
  EXPECT_EQ(client.ask("04 0000 0001", 2), "84 0B");
  EXPECT_EQ(gateway.metric("fieldmux_controller_connected", {"endpoint=one"}), 0);
  gateway.stop(SIGKILL);
  gateway.start();
  client = with_inputs(gateway);
  ASSERT_BECOMES(client.ask("04 0008 0004", 2), "04 08 F5 FF F1 FF E8 FF E4 FF");
  EXPECT_EQ(progress(client, 1, 1), "00 16 00 00");
  EXPECT_EQ(client.ask("04 02FF 0009"),
            "04 12 00 02 00 00 00 02 01 01 00 0D 00 10 00 08 02 01 00 0D");
}

TEST(I7243d, OneNodeChangesWhileTheOtherKeepsItsConnection) {
  Gateway gateway(box(both_nodes));
  ModbusClient client = with_inputs(gateway);
  ASSERT_BECOMES(client.ask("04 0000 0005", 2), fmt::format("04 0A {}", node_inputs));
  EXPECT_EQ(client.ask("03 02FF 0005"), "03 0A 00 02 00 00 00 02 01 01 01 0D");
  obey(client, {"40 28 21 02 0004 0008 EA60"});
  EXPECT_EQ(client.ask("04 0001 0001", 2), "84 0B");
  EXPECT_EQ(client.ask("04 0000 0002"), "04 04 FF FF 00 00") << "its entry no longer fits";
  ASSERT_BECOMES(progress(client, 2, 3), "01 20 47 3D");
  obey(client, {"40 06 21 02 03 0D"});
  ASSERT_BECOMES(progress(client, 2, 0), "01 07 00 01");
  obey(client, {"40 07 21 02 0008 012C", "24 00 01 01 0020 0008 02 02 00 0D"});
  ASSERT_BECOMES(client.ask("04 0010 0004", 2), "04 08 F5 FF F1 FF E8 FF E4 FF");
  obey(client, {"40 05 21 02", "40 04 21 07 09C4", "40 0B 21 07"});
  EXPECT_EQ(client.ask("04 0010 0001", 2), "84 0B");
  EXPECT_EQ(gateway.metric("fieldmux_device_up", {"device=2"}), -1);
  ASSERT_BECOMES(progress(client, 7, 0), "01 03 01 03");
  const std::string log = gateway.log();
  EXPECT_EQ(log.find("node 1: online"), log.rfind("node 1: online"));
  obey(client, {"40 49"});
  EXPECT_EQ(gateway.metric("fieldmux_controller_connected"), 0);
}

TEST(I7243d, MapsChangeUnderAReaderWithNothingTornOrStale) {
  Gateway gateway(box(both_nodes));
  ModbusClient client = with_inputs(gateway);
  const std::string straight = fmt::format("04 0A {}", node_inputs);
  const std::string swapped = "04 0A F5 FF F1 FF E8 FF E4 FF FF FF";
  ASSERT_BECOMES(client.ask("04 0000 0005", 2), straight);
  std::jthread reader([&, other = gateway.modbus()](const std::stop_token& stop) mutable {
    while (!stop.stop_requested()) {
      ASSERT_THAT(other.ask("04 0000 0005", 2), testing::AnyOf(straight, swapped, "84 0B"));
    }
  });
  for (int round = 0; round < 10; ++round) {
    obey(client, {"24 00 00 02 0000 0008 02 03 00 0D 0008 0002 01 01 00 0D"});
    ASSERT_EQ(client.ask("04 0000 0005", 2), swapped);
    obey(client, {"24 00 00 02 0000 0002 01 01 00 0D 0002 0008 02 03 00 0D"});
    ASSERT_EQ(client.ask("04 0000 0005", 2), straight);
  }
  reader = {};
  obey(client, {"24 02"});
  EXPECT_EQ(client.ask("04 0000 0005"), "04 0A " + to_hex(Buffer(10)));
}

TEST(I7243d, ANodeNeverGetsOutputsThatWereWrittenForAnother) {
  Gateway gateway(box(both_nodes));
  ModbusClient client = gateway.modbus();
  client.ask("10 0000 0005 0A 1111 2222 2222 2222 2222");
  ASSERT_BECOMES(client.ask("03 0000 0002", 9), "03 04 11 11 22 22");
  CanClient bus = gateway.can();
  ASSERT_EQ(bus.await("40D:"), "40D: 11 11");
  obey(client, {"24 01 00 01 0008 0002 01 01 01 0D"});
  EXPECT_EQ(client.ask("03 0000 0005"), "03 0A " + to_hex(Buffer(10)));
  client.ask("10 0000 0005 0A 4444 4444 4444 4444 3333");
  for (std::string poll; poll != "40D: 33 33";) {
    poll = bus.await("40D:");
    ASSERT_THAT(poll, testing::AnyOf("40D: 11 11", "40D: 00 00", "40D: 33 33"));
  }
  ASSERT_BECOMES(client.ask("03 0001 0001", 9), "03 02 00 00");
  obey(client, {"24 01 01 01 0000 0008 02 03 01 0D"});
  ASSERT_BECOMES(client.ask("03 0000 0002", 9), "03 04 33 33 44 44");
  obey(client, {"24 03"});
  ASSERT_BECOMES(client.ask("03 0000 0002", 9), "03 04 00 00 00 00");
}

TEST(I7243d, OutputsThatAPlcOwnsAreNotRemapped) {
  Gateway gateway(box() +
                  "  plc: {type: devicenet_slave, bus: dnet, mac: 9, image: memory, input: {bytes: "
                  "2}, output: {bytes: 2}}");
  ASSERT_BECOMES(gateway.metric("fieldmux_devicenet_state", {"endpoint=plc", "state=online"}), 1);
  CanClient bus = gateway.can();
  for (const std::string_view frame :
       {"44E: 0A 4B 03 01 03 0A", "44C: 0A 10 05 02 09 60 EA", "44D: 12 34"}) {
    bus.send(frame);
  }
  ModbusClient client = gateway.modbus();
  ASSERT_BECOMES(client.ask("03 0000 0001"), "03 02 12 34");
  EXPECT_EQ(client.ask(command_pdu("24 01 00 01 0000 0002 01 01 01 0D")), "90 06");
  EXPECT_EQ(client.ask("03 02FF 0001"), "03 02 00 00");
}

TEST(I7243d, AResetClosesTheClientsAndBringsInTheMacIdAndBaudRate) {
  Gateway gateway(box(both_nodes));
  ModbusClient client = with_inputs(gateway);
  ModbusClient other = gateway.modbus();
  ASSERT_BECOMES(client.ask("04 0000 0001", 2), "04 02 FF FF");
  EXPECT_EQ(client.ask(command_pdu("40 02 21 01")), "90 03") << "node 1 has it";
  obey(client, {"40 02 21 0A", "40 03 21 02"});
  EXPECT_EQ(client.ask(command_pdu("40 04 21 00 09C4")), "90 03") << "the master still has it";
  EXPECT_EQ(other.ask("04 06F0 0003"), "04 06 00 00 01 00 00 00");
  client.ask("06 0000 1234");
  CanClient bus = gateway.can();
  client.send(command_pdu("40 2F"));
  EXPECT_TRUE(client.wire().read(1).empty());
  EXPECT_TRUE(other.wire().closes());
  client = gateway.modbus();
  EXPECT_EQ(client.ask("04 06F0 0001"), "04 02 0A 02");
  EXPECT_EQ(client.ask("03 0000 0001"), "03 02 00 00");
  EXPECT_EQ(bus.await("40E: 0A"), "40E: 0A 4B 03 01 03 0A");
  ASSERT_BECOMES(client.ask("04 0000 0001", 2), "04 02 FF FF");
}

TEST(I7243d, RequestsOutsideItsAreasAndBadCommandsChangeNothing) {
  Gateway gateway(box());
  ModbusClient client = gateway.modbus();
  const std::vector<std::pair<std::string_view, std::string_view>> exchanges{
      {"06 00FF 1234", "06 00 FF 12 34"},
      {"03 00FF 0002", "03 04 12 34 00 00"},
      {"05 0FFF FF00", "05 0F FF FF 00"},
      {"01 0FF8 0008", "01 01 B4"},
      {"02 0FFF 0002", "82 02"},
      {"04 00FF 0002", "84 02"},
      {"03 01FF 0002", "83 02"},
      {"04 02FE 0002", "84 02"},
      {"03 061F 0001", "03 02 00 00"},
      {"03 061F 0002", "83 02"},
      {"04 14BF 0002", "04 04 FF FF 00 00"},
      {"04 151F 0002", "84 02"},
      {"06 02FF 0001", "86 02"},
      {"10 00FF 0002 04 0000 400D", "90 02"},
      {"10 01FF 0002 04 400D 0000", "90 02"},
      {"10 0101 0001 02 400D", "90 03"},
      {"06 0100 400D", "86 03"},
      {"10 0100 0002 02 400D", "90 03"},
      {"10", "90 03"},
      {"16 0000 0000 0000", "96 01"},
      {"10 0100 0002 04 400B 2109", "90 03"},
      {"10 0100 0003 06 4004 2040 0000", "90 03"}};
  for (const auto& [request, reply] : exchanges) {
    EXPECT_EQ(client.ask(request), reply) << request;
  }
  EXPECT_FALSE(exists(gateway.folder().path() / "state/state.yaml"));
  EXPECT_EQ(gateway.metric("fieldmux_profile_commands_total", {"outcome=refused"}), 6);
  ASSERT_EVENTUALLY(gateway.has_logged("DNM_StartDevice: node 9 is not in the scan list"));

  std::filesystem::create_directories(gateway.folder().path() / "state/state.yaml.new/blocked");
  EXPECT_EQ(client.ask(command_pdu("40 04 21 09 09C4")), "90 04");
  EXPECT_EQ(progress(client, 9, 0), "FF FF FF FF");
  gateway.can().send("407: 80 23 03 07 00 00 00");
  ASSERT_BECOMES(client.ask("04 06F2 0001"), "04 02 06 40");
}

TEST(I7243d, WithoutRemoteConfigCommandsAreRefusedAndCounted) {
  Gateway gateway(box(both_nodes, "false"));
  ModbusClient client = gateway.modbus();
  for (const std::string_view command : {"40 2F", "40 49", "24 02", "00 00"}) {
    EXPECT_EQ(client.ask(command_pdu(command)), "90 01");
  }
  EXPECT_EQ(gateway.metric("fieldmux_refused_total", {"endpoint=scada"}), 4);
  EXPECT_EQ(client.ask("04 1500 0002"), "04 04 00 03 11 00");
}

TEST(I7243d, CommandsFromManyClientsAllTakeEffect) {
  Gateway gateway(box());
  std::vector<ModbusClient> clients;
  for (int mac = 10; mac < 20; ++mac) {
    clients.push_back(gateway.modbus());
    clients.back().send(command_pdu(fmt::format("40 04 21 {:02X} 09C4", mac)));
    clients.back().send(fmt::format("04 {:04X} 0001", 0x0700 + 55 * mac));
  }
  for (int mac = 10; mac < 20; ++mac) {
    EXPECT_EQ(clients[mac - 10].receive(1), "10 01 00 00 03");
    EXPECT_EQ(clients[mac - 10].receive(2), fmt::format("04 02 {:02X} 00", mac));
  }
  EXPECT_EQ(clients[0].ask("04 1505 0005"), "04 0A " + to_hex(Buffer(10, 1)));
}

TEST(I7243d, TheExampleServesItsUplinkAndItsStations) {
  Terminal uplink;
  ModbusDevice station(ModbusDevice::Via::rtu, {10});
  station.set(ModbusDevice::Table::holding_registers, 0, {0x1234}, 10);
  std::string yaml = run({fieldmux_binary(), "init", "i7243d"}).output;
  const std::map<std::string, std::string> stand_ins{{"http: {listen: \"127.0.0.1:9480\"}", ""},
                                                     {"socketcan, interface: can0", "virtual"},
                                                     {"/dev/ttyS0", uplink.path()},
                                                     {"/dev/ttyUSB0", station.address()},
                                                     {"timeout: 200ms", "timeout: 20s"},
                                                     {"\"0.0.0.0:502\"", "$modbus"}};
  for (const auto& [real, stand_in] : stand_ins) {
    yaml.replace(yaml.find(real), real.size(), stand_in);
  }
  Gateway gateway(yaml);
  ASSERT_BECOMES(gateway.metric("fieldmux_port_up"), 2);
  ModbusClient client = gateway.modbus();
  EXPECT_EQ(client.ask("03 0000 0001", 10), "03 02 12 34");
  ASSERT_EVENTUALLY((uplink.wire().send(rtu_frame("01 " + command_pdu("40 04 21 09 09C4"))),
                     uplink.wire().read(8, 2s) == rtu_frame("01 10 0100 0003")));
  EXPECT_EQ(client.ask("04 1504 0001"), "04 02 00 01");
  uplink.wire().send(rtu_frame("01 " + command_pdu("40 2F")));
  EXPECT_TRUE(client.wire().closes());
  uplink.wire().send(rtu_frame("01 04 1504 0001"));
  EXPECT_EQ(uplink.wire().read(7), rtu_frame("01 04 02 0001"));
  EXPECT_THAT(read_text(gateway.folder().path() / "state/state.yaml"),
              HasSubstr("{mac: 9, stopped: true, explicit: {interval: 2500ms}}"));
}

}  // namespace
}  // namespace fieldmux::test::i7243d_test
