// The commands and tables of the I-7243D manual, with each change passed through the configuration.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include "config/endpoints/devicenet_master.hpp"
#include "config/examples.hpp"
#include "config/load.hpp"
#include "protocols/profiles/i7243d_commands.hpp"
#include "protocols/profiles/i7243d_status.hpp"
#include "tests/support/hex.hpp"

namespace fieldmux::test::i7243d_test {
namespace {

using devicenet::FaultKind;
using devicenet::IoKind;
using devicenet::NodeState;
using devicenet::Stage;
using modbus::Table;
using testing::HasSubstr;

std::string box(std::string_view master_keys, std::string_view more = "") {
  return fmt::format(R"(
can_buses: {{bus: {{driver: virtual}}}}
images: {{line: {{}}}}
endpoints:
  s: {{type: modbus_server, listen: "127.0.0.1:502",
      units: {{1: {{image: line, profile: i7243d, master: m}}}}}}
  m: {{type: devicenet_master, bus: bus, image: line, {}}}
{})",
                     master_keys, more);
}

class I7243dBox : public testing::Test {
 protected:
  const config::DeviceNetMaster& master() const {
    return *config.find<config::DeviceNetMaster>("m");
  }

  /// Returns why it was refused.
  std::string run(std::string_view command) {
    const auto effect = i7243d::interpret(hex(command), master());
    if (!effect) {
      return effect.error();
    }
    auto changed = config::try_changes(config, config::scan_list_changes("m", effect->list));
    if (!changed) {
      return changed.error();
    }
    config = std::move(*changed);
    return "";
  }

  void run_all(std::initializer_list<std::string_view> commands) {
    for (const std::string_view command : commands) {
      EXPECT_EQ(run(command), "") << command;
    }
  }

  std::string read(int first, int count, Table table = Table::input_registers) const {
    Buffer out(2 * static_cast<std::size_t>(count));
    read_status(
        i7243d::Sources{
            master(), nodes, {0x0A}, address, bus, [this](auto, auto) { return exchange; }},
        table, {static_cast<std::uint16_t>(first), static_cast<std::uint16_t>(count)}, out);
    return to_hex(out);
  }

  /// Of node 1: the started flag, status, command and result.
  std::string progress(int type) const { return read(0x0737 + 11 * type + 5, 2); }

  config::Config config = config::load_text(box(""), "/plant").value();
  std::map<devicenet::MacId, devicenet::NodeStatus> nodes;
  devicenet::AddressState address = devicenet::AddressState::online;
  can::BusStatus bus{can::BusState::active, 250'000};
  i7243d::Exchange exchange;
};

const std::string no_row = to_hex(Buffer(22, 0xFF));

TEST_F(I7243dBox, TheMastersOwnCommands) {
  EXPECT_TRUE(i7243d::interpret(hex("40 2F"), {})->resets);
  EXPECT_EQ(i7243d::interpret(hex("40 02 21 3F"), {})->master_mac, devicenet::MacId{63});
  EXPECT_EQ(i7243d::interpret(hex("40 03 21 00"), {})->bitrate, 125'000U);
  EXPECT_EQ(i7243d::interpret(hex("40 03 21 01"), {})->bitrate, 250'000U);
  EXPECT_EQ(i7243d::interpret(hex("40 03 21 02"), {})->bitrate, 500'000U);
}

TEST_F(I7243dBox, EachConnectionIsConfiguredUpdatedAndRemovedInItsOwnRow) {
  run_all({"40 04 21 01 09C4", "40 08 21 01 0002 0003 00C8", "40 07 21 01 0004 0064",
           "40 09 21 01 0005 0006 03E8", "40 04 21 3F 0000", "40 0A 21 3F 0200 0007 0032"});
  EXPECT_EQ(read(0x0737, 11), "01 00 00 00 00 00 00 00 00 00 00 03 00 00 09 C4 00 00 00 00 00 00");
  EXPECT_EQ(read(0x0742, 11), "01 01 00 02 00 03 00 00 00 00 00 16 00 00 00 C8 01 01 00 00 00 00");
  EXPECT_EQ(read(0x074D, 11), "01 02 00 04 00 00 00 00 00 00 00 0C 00 00 00 64 01 00 00 00 00 00");
  EXPECT_EQ(read(0x0758, 11), "01 03 00 05 00 06 00 00 00 00 00 20 00 00 03 E8 01 01 00 00 00 00");
  EXPECT_EQ(read(0x0763, 11), no_row);
  EXPECT_EQ(read(0x14B5, 11), "3F 04 02 00 00 07 00 00 00 00 00 20 00 00 00 32 01 01 00 00 00 00");
  EXPECT_EQ(read(0x1500, 1) + " " + read(0x151F, 1), "00 17 00 21");

  run_all({"40 27 21 01 0012 0013 00C9", "40 26 21 01 0008 0065", "40 28 21 01 0015 0016 03E9",
           "40 29 21 3F 0001 0000 0033"});
  EXPECT_EQ(read(0x0743, 2) + " " + read(0x0749, 1), "00 12 00 13 00 C9");
  EXPECT_EQ(read(0x074E, 2) + " " + read(0x0754, 1), "00 08 00 00 00 65");
  EXPECT_EQ(read(0x0759, 2) + " " + read(0x075F, 1), "00 15 00 16 03 E9");
  EXPECT_EQ(read(0x14B6, 2) + " " + read(0x14BC, 1), "00 01 00 00 00 33");

  run_all({"40 06 21 01 01 0D", "40 06 21 01 02 0D"});
  EXPECT_EQ(read(0x0742, 11), no_row);
  EXPECT_EQ(master().devices[0].node.connections.at(0).output, devicenet::IoSize::exactly(0x16));
  run_all({"40 06 21 01 03 0D", "40 06 21 01 00 0D"});
  EXPECT_EQ(read(0x0737, 11), no_row);
  run_all({"40 05 21 3F"});
  EXPECT_TRUE(master().devices.empty());
}

TEST_F(I7243dBox, DevicesStartStopAndAreCleared) {
  const auto started = [this] {
    return read(0x073C, 1).substr(0, 3) + read(0x0773, 1).substr(0, 2);
  };
  run_all({"40 04 21 01 09C4", "40 04 21 02 09C4", "40 0B 21 02"});
  EXPECT_EQ(started(), "00 01");
  run_all({"40 0D"});
  EXPECT_EQ(started(), "01 01");
  run_all({"40 0C 21 02"});
  EXPECT_EQ(started(), "01 00");
  run_all({"40 0E"});
  EXPECT_EQ(started(), "00 00");
  run_all({"40 49"});
  EXPECT_EQ(started(), "FF FF");
}

TEST_F(I7243dBox, AMapIsSetInFragmentsUpTo200Entries) {
  const auto fragment = [](int first, int count) {
    std::string command = fmt::format("24 00 {:02X} {:02X}", first > 0, count);
    for (int index = first; index < first + count; ++index) {
      command +=
          fmt::format(" {:04X} 0002 {:02X} {:02X} 00 0D", 2 * index, 1 + index / 4, 1 + index % 4);
    }
    return command;
  };
  for (int first = 0; first < 200; first += 29) {
    ASSERT_EQ(run(fragment(first, std::min(29, 200 - first))), "");
  }
  EXPECT_EQ(read(0x02FF, 5), "00 C8 00 00 00 02 01 01 00 0D");
  EXPECT_EQ(read(0x061C, 5), "01 8E 00 02 32 04 00 0D 00 00");
  EXPECT_THAT(run(fragment(200, 1)), HasSubstr("the number of entries is 201, the limit is 200"));
  run_all({fragment(0, 1), "24 01 00 01 01FE 0002 09 01 01 0D"});
  EXPECT_EQ(read(0x02FF, 6), "00 01 00 00 00 02 01 01 00 0D 00 00");
  EXPECT_EQ(read(0x02FF, 5, Table::holding_registers), "00 01 01 FE 00 02 09 01 01 0D");
  run_all({"24 02"});
  EXPECT_EQ(read(0x02FF, 1) + " " + read(0x02FF, 1, Table::holding_registers), "00 00 00 01");
  run_all({"24 03"});
  EXPECT_EQ(read(0x02FF, 2, Table::holding_registers), "00 00 00 00");
}

TEST_F(I7243dBox, AMalformedOrImpossibleCommandIsPutIntoWords) {
  run_all({"40 04 21 01 09C4", "40 09 21 01 0002 0002 00C8", "40 04 21 01 09C4",
           "40 09 21 01 0002 0002 00C8"});
  const std::vector<std::pair<std::string_view, std::string_view>> cases{
      {"40 01", "no command starts with 40 01"},
      {"40 0D 0000", "DNM_StartAllDevice has 2 bytes, not 4"},
      {"40 02 20 01", "the separator is 0x20, not 0x21"},
      {"40 02 21 40", "the MAC ID is 64, the limit is 63"},
      {"40 03 21 03", "the baud rate code is 3, the limit is 2"},
      {"40 04 21 00 09C4", "0 is the master's own MAC ID"},
      {"40 04 21 01 09C5", "node 1 is listed already"},
      {"40 0B 21 02", "node 2 is not in the scan list"},
      {"40 06 21 01 01 0D", "node 1 has no poll connection"},
      {"40 06 21 01 00 0D", "remove them first"},
      {"40 06 21 01 05 0D", "the connection type is 5"},
      {"40 06 21 01 03 0A", "the end mark is 0x0A, not 0x0D"},
      {"40 07 21 01 0009 0064", "at most 8 bytes, not 9"},
      {"40 08 21 01 0201 0002 0064", "the data length is 513"},
      {"40 08 21 01 0002 0002 0000", "interval must be from 1ms"},
      {"40 09 21 01 0003 0002 00C8", "update that one"},
      {"40 0A 21 01 0002 0002 00C8", "cos or cyclic, not both"},
      {"40 27 21 01 0002 0002 00C8", "node 1 has no poll connection"},
      {"24 00", "not 0 in 0 bytes"},
      {"24 00 02 01 0000 0002 01 03 00 0D", "the fragment byte is 2"},
      {"24 00 00 02 0000 0002 01 03 00 0D", "not 2 in 8 bytes"},
      {"24 00 00 01 01FF 0002 01 03 00 0D", "the end of an entry is 513"},
      {"24 00 00 01 0000 0002 01 03 01 0D", "the data type is 0x01, not 0x00"},
      {"24 00 00 02 0000 0002 01 03 00 0D 0001 0002 02 01 00 0D", "one writer"}};
  for (const auto& [command, words] : cases) {
    EXPECT_THAT(run(command), HasSubstr(std::string(words))) << command;
  }
}

TEST_F(I7243dBox, AFilesScanListShowsInTheTablesAndSurvivesAChangeUnaltered) {
  config = config::load_text(box(R"(devices: [
      {mac: 1, key: {vendor: 803, revision: 2.1, serial: 7}, strobe: {input: {bytes: 1}, output: {}},
       cos: {timeout: 9s, inhibit: 5ms, ack: false, input: {at: 4}, output: {bytes: 2, at: 6}}},
      {mac: 2, poll: {input: {bytes: 2, at: 20}}}])"),
                             "/plant")
               .value();
  nodes[{1}].connections = {{IoKind::strobe, 1}, {IoKind::cos, 3, 2}};
  EXPECT_EQ(read(0x02FF, 9), "00 03 00 00 00 01 01 02 00 0D 00 04 00 03 01 03 00 0D");
  EXPECT_EQ(read(0x1500, 2), "00 55 03 00");
  const devicenet::ScanList before = master();
  run_all({"40 0E", "40 0D"});
  EXPECT_TRUE(before == master());
}

TEST_F(I7243dBox, AChangeMayNotMoveAnotherEndpointsBlock) {
  config = config::load_text(
               box("devices: [{mac: 1, poll: {input: {bytes: 2}}}]",
                   "  c: {type: modbus_client, image: line, commands: "
                   "[{connect: 'localhost:502', unit: 1, function: 3, address: 0, count: 1}]}"),
               "/plant")
               .value();
  EXPECT_THAT(run("24 00 00 01 0010 0002 01 01 00 0D"), HasSubstr("would move; give it `at`"));
}

TEST_F(I7243dBox, StatusCommandAndResultFollowTheNode) {
  run_all({"40 04 21 01 09C4", "40 08 21 01 0002 0002 00C8", "40 07 21 01 0001 0064",
           "40 09 21 01 0002 0000 03E8", "40 0D"});
  devicenet::NodeStatus& node = nodes[{1}];
  const auto all = [this] {
    return fmt::format("{}|{}|{}|{}", progress(0), progress(1), progress(2), progress(3));
  };
  node.state = NodeState::connecting;
  EXPECT_EQ(all(), "01 02 01 00|01 15 33 00|01 0B 1F 00|01 1F 47 00");
  node.fault = {FaultKind::absent};
  EXPECT_EQ(all(), "01 03 01 03|01 16 33 03|01 0C 1F 03|01 20 47 03");
  const std::vector<std::tuple<FaultKind, Stage, IoKind, int>> results{
      {FaultKind::other_master, Stage::allocation, IoKind::poll, 2},
      {FaultKind::absent, Stage::watchdog_action, IoKind::poll, 6},
      {FaultKind::wrong_key, Stage::identity, IoKind::poll, 11},
      {FaultKind::refused, Stage::packet_rate, IoKind::strobe, 21},
      {FaultKind::timed_out, Stage::io, IoKind::strobe, 25},
      {FaultKind::wrong_size, Stage::input_size, IoKind::strobe, 28},
      {FaultKind::absent, Stage::packet_rate, IoKind::poll, 32},
      {FaultKind::timed_out, Stage::io, IoKind::poll, 35},
      {FaultKind::wrong_size, Stage::input_size, IoKind::poll, 38},
      {FaultKind::refused, Stage::output_size, IoKind::poll, 39},
      {FaultKind::wrong_size, Stage::output_size, IoKind::poll, 41},
      {FaultKind::wrong_size, Stage::io, IoKind::cos, 54},
      {FaultKind::timed_out, Stage::acknowledgement, IoKind::cos, 58},
      {FaultKind::absent, Stage::input_size, IoKind::cos, 60},
      {FaultKind::wrong_size, Stage::output_size, IoKind::cos, 64}};
  for (const auto& [kind, stage, connection, result] : results) {
    node.fault = {kind, "", stage, connection};
    EXPECT_EQ(hex(progress(i7243d::type_of(connection))).back(), result);
  }
  node = {NodeState::online};
  exchange = {0x01020304, true};
  EXPECT_EQ(all(), "01 01 00 01|01 14 3B 21|01 0A 26 17|01 1E 50 35");
  EXPECT_EQ(read(0x0745, 2) + " " + read(0x074A, 1), "01 02 03 04 03 03");
  exchange.valid = false;
  EXPECT_EQ(read(0x074A, 1), "04 03");
}

TEST_F(I7243dBox, TheModulesOwnRegisters) {
  EXPECT_EQ(read(0x06EF, 5), "00 00 0A 01 01 00 00 00 00 00");
  address = devicenet::AddressState::duplicate;
  EXPECT_EQ(read(0x06F2, 1), "06 40");
  bus.state = can::BusState::bus_off;
  EXPECT_EQ(read(0x06F2, 1), "0A 28");
  bus.state = can::BusState::down;
  EXPECT_EQ(read(0x06F2, 1), "03 ED");
}

TEST(I7243dConfig, TheExampleLoadsAndMistakesAreNamed) {
  EXPECT_TRUE(config::load_text(config::examples().at("i7243d"), "/plant"));
  const auto mistake = [](const std::string& text) {
    return config::load_text(text, "/plant").error().at(0).words;
  };
  std::string text = box("");
  EXPECT_THAT(mistake(text.replace(text.find("master: m"), 9, "master: s")),
              HasSubstr("there is no devicenet_master named 's'"));
  text = box("");
  EXPECT_THAT(mistake(text.replace(text.find("line: {}"), 8, "line: {input_bytes: 8}")),
              HasSubstr("raise input_bytes"));
  EXPECT_THAT(mistake(box("input_map: [], devices: [{mac: 1, poll: {input: {at: 0}}}]")),
              HasSubstr("place this master's data"));
  EXPECT_THAT(mistake(box("devices: [{mac: 1}]")), HasSubstr("a device needs"));
}

}  // namespace
}  // namespace fieldmux::test::i7243d_test
