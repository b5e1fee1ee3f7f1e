// `fieldmux eds` from outside, and gateways that know each other only by an exported file.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include "tests/rig/enip_device.hpp"
#include "tests/rig/gateway.hpp"
#include "tests/rig/modbus_device.hpp"

namespace fieldmux::test::eds_test {
namespace {

using testing::HasSubstr;
using testing::Not;

std::string sample(const std::string& name) {
  return source_folder() / "tests/data/eds" / (name + ".eds");
}

class Eds : public testing::Test {
 protected:
  static Finished eds(std::vector<std::string> arguments) {
    arguments.insert(arguments.begin(), {fieldmux_binary(), "eds"});
    return run(arguments);
  }
  /// Returns the file's path.
  std::string exported(const std::string& config, const std::string& endpoint) const {
    const Finished result = eds({"export", config, endpoint});
    EXPECT_EQ(result.code, 0) << result.output;
    return folder.write(endpoint + ".eds", result.output);
  }
  /// A master's `devices` or a scanner's `adapters` start on line 9, at any indentation.
  Finished check(bool is_devicenet, std::string_view entries) const {
    std::string list = "\n" + std::string(entries);
    for (std::size_t at = list.find('\n'); at != std::string::npos; at = list.find('\n', at + 1)) {
      list.insert(at + 1, "      ");
    }
    const std::string text = fmt::format(
        "can_buses: {{dnet: {{driver: virtual}}}}\nimages: {{line: {{}}}}\nendpoints:\n  field:\n"
        "    image: line\n    {}:{}",
        is_devicenet ? "type: devicenet_master\n    bus: dnet\n    devices"
                     : "type: enip_scanner\n    address: 127.0.0.1\n    adapters",
        list);
    return run({fieldmux_binary(), "check", folder.write("plant.yaml", text)});
  }

  ScratchFolder folder;
};

TEST_F(Eds, WhatImportPrintsMeansTheSameAsNamingTheFile) {
  for (const std::string choice :
       {"poll", "strobe", "poll+cos", "cyclic", "1", "2", "3", "Listen"}) {
    const bool is_devicenet = std::islower(choice[0]) != 0;
    const std::string file = sample(is_devicenet ? "valve_block" : "drive");
    const Finished entry =
        eds({"import", file, "--connection", choice, is_devicenet ? "--mac=9" : "--host=drive1"});
    const Finished pasted = check(is_devicenet, entry.output);
    EXPECT_EQ(pasted.code, 0) << entry.output << pasted.output;
    const Finished named =
        check(is_devicenet, fmt::format("- {{{}, eds: {}, connection: {}}}",
                                        is_devicenet ? "mac: 9" : "host: drive1", file, choice));
    EXPECT_EQ(named.output, pasted.output) << choice;
  }
}

TEST_F(Eds, ImportListsTheConnectionsAndRefusesAnother) {
  const Finished listed = eds({"import", sample("drive")});
  EXPECT_THAT(listed.output, HasSubstr("# *  2  \"Speed control\", exclusive owner: input 8 bytes "
                                       "(assembly 327), output 6 bytes (assembly 21)\n"));
  EXPECT_EQ(check(false, listed.output).code, 0);
  const Finished refused = eds({"import", sample("drive"), "--connection", "9"});
  EXPECT_EQ(refused.code, 2);
  EXPECT_THAT(refused.output,
              testing::AllOf(HasSubstr("drive.eds: the file has no connection \"9\""),
                             HasSubstr("\"Monitor\""), Not(HasSubstr("- host"))));
  EXPECT_THAT(eds({"import", sample("drive"), "--mac", "3"}).output, HasSubstr("takes --host"));
  EXPECT_THAT(eds({"import", sample("drive"), "--host", "a: b"}).output,
              HasSubstr("is not a host name"));
}

TEST_F(Eds, AnEntrysOwnKeysWinOverTheFiles) {
  folder.write("v.eds", read_text(sample("valve_block")));
  const Finished result =
      check(true, "- {mac: 9, eds: v.eds, cos: {input: {at: 20}, output: {bytes: 7}}}");
  EXPECT_THAT(result.output, testing::ContainsRegex("inputs +20 .* node 9 cos"));
  EXPECT_THAT(result.output, testing::ContainsRegex("outputs +0-6 .* node 9 cos"));
  EXPECT_THAT(result.output, Not(HasSubstr("poll")));
}

TEST_F(Eds, AProblemNamesThePlaceInBothFiles) {
  folder.write("v.eds", read_text(sample("valve_block")));
  folder.write("bad.eds", "[Device]\r\nVendCode = 1\r\nProdType = 2;");
  const std::pair<std::string_view, std::string> cases[] = {
      {"eds: bad.eds",
       "plant.yaml:9:23: eds: bad.eds:2: VendCode has no closing ';' before line 3"},
      {"eds: none.eds", "eds: none.eds: cannot read the file: No such file"},
      {"eds: /dev/null", "this is not a regular file"},
      {"eds: v.eds, connection: fast", "connection: v.eds: \"fast\" is not poll, strobe"},
      {"eds: v.eds, poll: {intervall: 1s}", "plant.yaml:9:37: poll: unknown key 'intervall'"}};
  for (const auto& [keys, words] : cases) {
    const Finished result = check(true, fmt::format("- {{mac: 9, {}}}", keys));
    EXPECT_EQ(result.code, 2);
    EXPECT_THAT(result.output, HasSubstr(words));
  }
  EXPECT_THAT(check(false, "- {host: a, eds: v.eds}").output, HasSubstr("v.eds is for DeviceNet"));
  EXPECT_THAT(eds({"export", folder.write("a.yaml", "endpoints: {}"), "plc"}).output,
              HasSubstr("there is no devicenet_slave or enip_adapter named 'plc'"));
}

TEST_F(Eds, AScannerAsksForWhatAVendorsFileSays) {
  EnipDevice device({.input_bytes = 8, .output_bytes = 6});
  device.set_inputs("01 02 03 04 05 06 07 08");
  Gateway gateway(fmt::format(R"(
images: {{line: {{}}}}
endpoints:
  scada: {{type: modbus_server, listen: $modbus, units: {{1: {{image: line}}}}}}
  drives: {{type: enip_scanner, address: {}, image: line,
           adapters: [{{host: {}, eds: {}, timeout: 3s}}]}})",
                              new_loopback_address(), device.address(), sample("drive")));
  ModbusClient client = gateway.modbus();
  ASSERT_BECOMES(client.ask("04 0003 0001"), "04 02 07 08");
  EXPECT_EQ(device.record().path,
            "34 04 E8 FD 02 00 21 00 03 00 20 04 24 06 2C 15 2D 00 47 01 "
            "80 04 FE FF 00 00 C0 3F 84 7F");
}

/// Its outputs 0-3 come back as the inputs 0-3 and 10-13.
std::string looped(std::string_view endpoint) {
  return fmt::format(R"(
can_buses: {{dnet: {{driver: virtual}}}}
images: {{line: {{input_bytes: 14, output_bytes: 4}}}}
endpoints:
  tap: {{type: can_server, bus: dnet, dialect: i7540d, listen: $can}}
  sim: {{type: simulator, image: line,
        loopback: [{{from: 0, to: 0, bytes: 4}}, {{from: 0, to: 10, bytes: 4}}]}}
  target: {{image: line, {},
           identity: {{vendor: 9, product_code: 77, revision: 4.2, name: 'a "b"; c'}}}})",
                     endpoint);
}

/// `field` gives the keys of the endpoint that talks to the device.
std::string controller(std::string_view buses, std::string_view field) {
  return fmt::format(R"(
can_buses: {{{}}}
images: {{line: {{}}}}
endpoints:
  scada: {{type: modbus_server, listen: $modbus, units: {{1: {{image: line, stale: exception}}}}}}
  field: {{image: line, {}}})",
                     buses, field);
}

std::string master_of(Gateway& slave, std::string_view device) {
  return controller(
      fmt::format("dnet: {{driver: i7540d, connect: \"127.0.0.1:{}\"}}", slave.port("can")),
      fmt::format("type: devicenet_master, bus: dnet, devices: [{{{}}}]", device));
}

TEST_F(Eds, AMasterRunsASlaveFromItsExportedFile) {
  Gateway slave(looped("type: devicenet_slave, bus: dnet, mac: 9"));
  Gateway master(master_of(
      slave, "mac: 9, connection: poll+strobe+cos, eds: " + exported(slave.file(), "target")));
  ModbusClient client = master.modbus();
  client.ask("10 0000 0002 04 1122 3344");
  const std::string all = "11 22 33 44 00 00 00 00 00 00 11 22 33 44";
  ASSERT_BECOMES(client.ask("04 0000 0012"), "04 24 " + all + " 11 22 33 44 00 00 00 00 " + all);
}

TEST_F(Eds, AScannerRunsAnAdapterFromItsExportedFile) {
  const std::string address = new_loopback_address();
  Gateway adapter(looped(fmt::format(
      "type: enip_adapter, address: {}, min_rpi: 50ms, instances: {{input: 300, input_only: 7}}",
      address)));
  Gateway scanner(controller(
      "", fmt::format("type: enip_scanner, address: {0}, adapters: [{{host: {1}, eds: {2}}}, "
                      "{{host: {1}, eds: {2}, connection: Input Only}}, "
                      "{{host: {1}, eds: {2}, connection: Listen Only, multicast: false}}]",
                      new_loopback_address(), address, exported(adapter.file(), "target"))));
  ModbusClient client = scanner.modbus();
  client.ask("10 0000 0002 04 1122 3344");
  const std::string all = " 11 22 33 44 00 00 00 00 00 00 11 22 33 44";
  ASSERT_BECOMES(client.ask("04 0000 0015"), "04 2A" + all + all + all);
}

/// A box's replacement, with eight input and four output registers on a Modbus device.
class EdsOfProfile : public Eds {
 protected:
  using Table = ModbusDevice::Table;

  void start(std::string_view endpoint) {
    device.set(Table::input_registers, 0, {0x0102, 0x0304});
    box.emplace(fmt::format(R"(
can_buses: {{dnet: {{driver: virtual}}}}
images: {{line: {{}}}}
endpoints:
  tap: {{type: can_server, bus: dnet, dialect: i7540d, listen: $can}}
  modules: {{type: modbus_client, image: line, interval: 20ms, commands: [
    {{connect: {0}, unit: 1, function: 4, address: 0, count: 8}},
    {{connect: {0}, unit: 1, function: 16, address: 0, count: 4}}]}}
  box: {{{1}}})",
                            device.address(), endpoint));
    file = exported(box->file(), "box");
  }

  void expect_data_both_ways(const std::string& yaml) {
    Gateway gateway(yaml);
    ModbusClient client = gateway.modbus();
    ASSERT_BECOMES(client.ask("04 0000 0002"), "04 04 01 02 03 04");
    client.ask("10 0000 0004 08 0005 0006 0007 0008");
    ASSERT_BECOMES(device.get(Table::holding_registers, 0, 4), (ModbusDevice::Values{5, 6, 7, 8}));
  }

  ModbusDevice device{ModbusDevice::Via::tcp};
  std::optional<Gateway> box;
  std::string file;
};

TEST_F(EdsOfProfile, Can8x24) {
  start(
      "type: devicenet_slave, bus: dnet, mac: 9, profile: can8x24, image: line, "
      "slots: [87017, 8024]");
  EXPECT_THAT(read_text(file), HasSubstr("VendCode = 803;"));
  expect_data_both_ways(master_of(*box, "mac: 9, eds: " + file));
}

TEST_F(EdsOfProfile, I7242d) {
  start("type: devicenet_slave, bus: dnet, mac: 9, profile: i7242d, client: modules");
  EXPECT_THAT(read_text(file), HasSubstr("VendCode = 803;"));
  expect_data_both_ways(master_of(*box, "mac: 9, eds: " + file));
}

TEST_F(EdsOfProfile, Gw7472) {
  const std::string address = new_loopback_address();
  start("type: enip_adapter, profile: gw7472, client: modules, address: " + address);
  EXPECT_THAT(read_text(file), testing::AllOf(HasSubstr("ProdCode = 256;"), HasSubstr("Assem103")));
  expect_data_both_ways(controller(
      "", fmt::format("type: enip_scanner, address: {}, adapters: [{{host: {}, eds: {}}}]",
                      new_loopback_address(), address, file)));
}

TEST_F(Eds, AReadOnlyAdapterOffersNoOwner) {
  const std::string config = folder.write("a.yaml", R"(
images: {line: {input_bytes: 1400, output_bytes: 2}}
endpoints: {plc: {type: enip_adapter, address: 127.0.0.1, image: line, read_only: true}})");
  EXPECT_THAT(eds({"import", exported(config, "plc")}).output,
              testing::AllOf(HasSubstr("input: {instance: 101, bytes: 1400}\n  heartbeat: 198\n"),
                             Not(HasSubstr("owner"))));
}

}  // namespace
}  // namespace fieldmux::test::eds_test
