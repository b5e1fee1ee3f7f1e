#include <fmt/core.h>
#include <gmock/gmock.h>

#include <random>

#include "config/can_bus.hpp"
#include "config/endpoints/devicenet_master.hpp"
#include "config/endpoints/devicenet_slave.hpp"
#include "config/hidden_secrets.hpp"
#include "config/load.hpp"
#include "config/serial_port.hpp"

namespace fieldmux::test::config_test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

std::vector<std::string> problems(std::string_view text) {
  std::vector<std::string> lines;
  if (const auto loaded = config::load_text(text, "/plant"); !loaded) {
    for (const config::Problem& problem : loaded.error()) {
      lines.push_back(
          fmt::format("{}:{}: {}", problem.position.line, problem.position.column, problem.words));
    }
  }
  return lines;
}

/// The endpoints start on line 5.
std::string plant(std::string_view endpoints, std::string_view image = "") {
  return fmt::format(
      "can_buses: {{bus: {{driver: virtual}}}}\nserial_ports: {{port: {{device: tty}}}}\n"
      "images: {{line: {{{}}}}}\nendpoints:\n{}",
      image, endpoints);
}

std::string scanner(std::string_view devices, std::string_view image = "") {
  return plant(
      fmt::format("  m: {{type: devicenet_master, bus: bus, image: line, devices: [\n{}]}}",
                  devices),
      image);
}

config::Config load(const std::string& text) {
  EXPECT_THAT(problems(text), IsEmpty());
  return config::load_text(text, "/plant").value();
}

TEST(Config, ReportsEveryMistakeInOneGoInTheOrderOfTheFile) {
  EXPECT_THAT(
      problems(R"(can_buses:
  dnet: {driver: virtual, bitrte: 125000}
images:
  line: {input_bytes: many}
  line: {}
endpoints:
  scanner:
    type: devicenet_master
    bus: dnot
    mac: 64
    image: line
    devices:
      - {mac: 1, poll: {interval: 20, input: {bytes: 4, at: 0}}}
      - {mac: 2, poll: {input: {bytes: 2, at: 3}}}
  scada: {type: modbus_server, units: [1]}
)"),
      ElementsAre(
          "2:27: dnet: unknown key 'bitrte'; did you mean 'bitrate'?",
          "4:23: input_bytes: 'many' is not a whole number",
          "5:3: images: the key 'line' is repeated; it is also on line 4",
          "9:10: bus: there is no 'dnot'; did you mean 'dnet'?",
          "10:10: mac: 64 is out of range; it must be from 0 to 63",
          "13:35: interval: '20' needs a unit, as in 20ms or 20s",
          "14:25: scanner node 2 poll (input bytes 3-4) overlaps scanner node 1 poll (input "
          "bytes 0-3) on line 13; an input byte has one writer",
          "15:3: scada: the key 'listen' is missing",
          "15:32: units: expected keys and values, but found a list"));
}

TEST(Config, NamesTheCauseOfEachKindOfMistake) {
  const std::string server = "  s: {type: modbus_server, listen: '0.0.0.0:502', ";
  const std::vector<std::pair<std::string, std::string>> cases{
      {"", "'endpoints' is missing"},
      {"version: 2\nendpoints: {}", "version 1 only"},
      {"endpoints: {\n", "cannot read the YAML"},
      {"endpoints: {}\n---\nendpoints: {}", "second document"},
      {"endpoints:\n\ta: 1", "a tab indents"},
      {"endpoints: &a {b: *a}", "contains it"},
      {"endpoints: " + std::string(40, '[') + std::string(40, ']'), "nested more than 32"},
      {"images: {'a b': {}}\nendpoints: {}", "is not a name"},
      {plant("  a: {type: modbus_servre, listen: x}"), "did you mean 'modbus_server'?"},
      {plant("", "input_bytes: 010"), "octal or decimal"},
      {plant("", "controller_timeout: '1,5s'"), "has a comma"},
      {plant(server + "units: {1-5: {image: line}, 5: {image: line}}}"), "unit 5 is mapped twice"},
      {plant(server + "units: {256: {image: line}}}"), "from 0 to 255"},
      {plant(server + "units: {}, allow: [192.0.2.0/33]}"), "not an IP address or a subnet"},
      {plant(server +
             "units: {}}\n  t: {type: serial_server, serial: port, listen: '127.0.0.1:502'}"),
       "port 502 is already used"},
      {plant(server + "units: {1: {serial: port}}}\n"
                      "  t: {type: serial_server, serial: port, listen: '127.0.0.1:1'}"),
       "already used by a Modbus master on line 5"},
      {scanner("{mac: 0, poll: {}}"), "the master's own MAC ID"},
      {scanner("{mac: 1, poll: {}}, {mac: 1, cos: {}}"), "MAC ID 1 in a scan list"},
      {scanner("{mac: 1}"), "needs a poll, strobe, cos or cyclic"},
      {scanner("{mac: 1, poll: {input: {bytes: 4, at: 6}}}", "input_bytes: 8"), "does not fit"},
      {scanner("{mac: 1, poll: {output: {bytes: 2}}}", "when_idle: [1]"), "with no safe value"},
      {plant("  n: {type: devicenet_slave, bus: bus, mac: 1, image: line}", "input_bytes: 600"),
       "at most 512 can be carried"},
  };
  for (const auto& mistake : cases) {
    EXPECT_THAT(problems(mistake.first), ElementsAre(HasSubstr(mistake.second))) << mistake.first;
  }
}

TEST(Config, RefusesAliasesThatExpandWithoutBound) {
  std::string text = "a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1]\n";
  for (int level = 1; level < 12; ++level) {
    text += fmt::format("a{0}: &a{0} [*a{1}, *a{1}, *a{1}, *a{1}]\n", level, level - 1);
  }
  EXPECT_THAT(problems(text), ElementsAre(HasSubstr("more than 250000 values")));
}

TEST(Config, RefusesWhatWouldTakeMuchMemoryOrTime) {
  const auto repeated = [](int times, std::string_view pattern) {
    std::string text;
    for (int number = 1; number <= times; ++number) {
      text += fmt::format(fmt::runtime(pattern), number, number - 1);
    }
    return text;
  };
  EXPECT_THAT(problems("[&a " + std::string(1000, 'a') + repeated(5000, ", *a") + "]"),
              ElementsAre(HasSubstr("aliases expand to more than 4194304 bytes")));
  EXPECT_THAT(problems("- &a0 []\n" + repeated(32, "- &a{} [*a{}]\n")),
              ElementsAre(HasSubstr("nested more than 32 deep")));
  EXPECT_THAT(problems(std::string(1'000'000, '[')), ElementsAre(HasSubstr("brackets")));
  EXPECT_EQ(
      problems("endpoints:\n" +
               repeated(30, " s{}: {{type: modbus_server, listen: '0.0.0.0:502', units: }}\n"))
          .size(),
      29U);
}

TEST(Config, NamesWhatAWordProcessorOrAnotherLanguageLeavesBehind) {
  EXPECT_THAT(problems("version:\u00A01\nendpoints: {}"),
              ElementsAre(HasSubstr("line 1 has a no-break space")));
  EXPECT_EQ(load(plant("", "controller_timeout: 20\u00A0ms")).images.at("line").controller_timeout,
            20ms);
  EXPECT_THAT(problems("serial_ports:\n p:\n  device: tty\n  baud: 9,6k\nendpoints:"),
              ElementsAre(HasSubstr("has a comma")));
}

TEST(Config, ASecretIsHiddenAndRestoredHoweverItIsWritten) {
  for (const std::string written :
       {"web_password: sesame # a note", "web_password: >-\n    sesame",
        "web_password: # a note\n    sesame", "web_password:\r\n    open\r\n\r\n    sesame\r",
        "# a brace {\n  web_password: open,sesame", "web_password: !!str \"open #sesame\"",
        "'web_password' : 'it''s sesame'", "a: {b: 1, # a note\n  web_password: sesame, c: 2}",
        "a: {web_password: open\n sesame}", "# web_password: sesame"}) {
    const std::string text = "box:\n  " + written + "\n  bus: can\n";
    const std::string shown = config::hide_secrets(text);
    EXPECT_THAT(shown, testing::AllOf(testing::Not(HasSubstr("sesame")), HasSubstr("bus: can")));
    EXPECT_EQ(config::restore_secrets(shown, text), text);
  }
}

TEST(Config, ASecretThatIsGivenAsAnAliasIsHiddenAtItsAnchor) {
  for (const std::string written :
       {"web_id: &pw sesame # a note", "web_id: &pw 'open, sesame'", "web_id:\n    &pw sesame",
        "web_id: &pw >-\n    open\n    sesame", "web_id: !!str &pw sesame",
        "a: {b: &p 1, web_id: &pw sesame, c: 2}", "a:\n    - &pw sesame", "a: [&pw sesame, b]",
        "a: [b, &pw sesame, c]", "a: &pw sesame\n  b: &pw sesame", "web_password: &pw sesame"}) {
    for (const std::string use : {"  web_password: *pw\n", "  d: {web_password: *pw}\n"}) {
      const std::string text = fmt::format("box:\n  {}\n  bus: &other can\n{}", written, use);
      const std::string shown = config::hide_secrets(text);
      EXPECT_THAT(shown, testing::AllOf(testing::Not(HasSubstr("sesame")), HasSubstr("other can")));
      EXPECT_EQ(config::restore_secrets(shown, text), text);
    }
  }
}

TEST(Config, AnyTextComesBackFromHavingItsSecretsHidden) {
  constexpr std::array pieces{"web_password: ",
                              "web_password: *p\n",
                              "&p ",
                              "&p",
                              "*p",
                              "a: ",
                              "- ",
                              "x",
                              " ",
                              "\n",
                              "\n  ",
                              ",",
                              "[",
                              "]",
                              "{",
                              "}",
                              "'",
                              "#",
                              "(hidden 1)",
                              "(hidden ",
                              ")"};
  std::mt19937 random(1);
  for (int count = 0; count < 50'000; ++count) {
    std::string text;
    for (auto length = random() % 12; length > 0; --length) {
      text += pieces.at(random() % pieces.size());
    }
    ASSERT_EQ(config::restore_secrets(config::hide_secrets(text), text), text);
  }
}

TEST(Config, NamesEachListOrTextThatIsTooLong) {
  const auto times = [](int count, std::string_view item) {
    std::string text;
    while (count-- > 0) {
      text += item;
    }
    return text;
  };
  const std::vector<std::pair<std::string, std::string>> cases{
      {"endpoints: {}\nstate_dir: " + times(1025, "a"), "at most 1024 bytes long"},
      {"endpoints: {}\nimages: {" + times(65, "a") + ": {}}", "1 to 64 letters"},
      {plant("", "input_bytes: 131073"), "to 131072"},
      {plant("  m: {type: modbus_client, image: line, commands: [" +
             times(10'001, "{serial: port, unit: 1, function: 3, address: 0},") + "]}"),
       "at most 10000 commands"},
      {plant("  s: {type: enip_scanner, address: 127.0.0.2, image: line, adapters: [" +
             times(257, "{},") + "]}"),
       "it lists 257, but a scanner takes 256"},
      {"can_buses: {a: {driver: virtual}, b: {driver: virtual}}\n"
       "endpoints: {c: {type: can_bridge, buses: [a, b], forward: [" +
           times(65, "{id: 1},") + "]}}",
       "64"},
      {scanner("{mac: 1, poll: {input: {bytes: 513}}}"), "to 512"},
      {plant("  a: {type: enip_adapter, address: 127.0.0.2, image: line, input: {bytes: 1401}}"),
       "to 1400"}};
  for (const auto& mistake : cases) {
    EXPECT_THAT(problems(mistake.first), testing::Contains(HasSubstr(mistake.second)));
  }
  EXPECT_EQ(problems("endpoints: {}\n" + times(2000, "version: 1\n")).size(), 1000U);
}

TEST(Config, ReadsValuesAsPeopleWriteThem) {
  const config::Config config = load(
      "\xEF\xBB\xBF"
      "can_buses: {bus: {driver: virtual, bitrate: 125k, max_frame_age: 1.5 s}}\r\n"
      "serial_ports: {port: {device: ../tty, baud: 0x2580, format: 7e2, echo: True}}\r\n"
      "endpoints:\r\n");
  EXPECT_EQ(config.can_buses.at("bus")->bitrate, 125'000U);
  EXPECT_EQ(config.can_buses.at("bus")->max_frame_age, 1500ms);
  const config::SerialPort& port = *config.serial_ports.at("port");
  EXPECT_EQ(port.device, "/tty");
  EXPECT_EQ(port.line(), (serial::LineSettings{9600, {7, serial::Parity::even, 2}}));
  EXPECT_TRUE(port.modbus.wire.echo);
  EXPECT_EQ(load(plant("", "controller_timeout: 20 ms")).images.at("line").controller_timeout,
            20ms);
  EXPECT_EQ(load("serial_ports: {p: {device: tty, format: 8n1}}\nendpoints:")
                .serial_ports.at("p")
                ->line()
                .format,
            (serial::Format{8, serial::Parity::none, 1}));
}

TEST(Layout, BlocksFollowOneAnotherAndTheImageFitsThem) {
  const config::Config config = load(scanner(R"(
      {mac: 1, poll: {input: {bytes: 3, at: 10}, output: {bytes: 1}}},
      {mac: 2, poll: {input: {bytes: 2}, output: {bytes: 4}}})"));
  const auto& master = *config.find<config::DeviceNetMaster>("m");
  EXPECT_EQ(master.input_map.at(1).at, 13U);
  EXPECT_EQ(master.output_map.at(1).at, 1U);
  EXPECT_EQ(config.images.at("line").input_bytes, 16U);
  EXPECT_EQ(config.images.at("line").output_bytes, 6U);
}

TEST(Layout, ABlockOfUnknownSizeHasRoomUpToTheNext) {
  const config::Config config = load(scanner(R"(
      {mac: 1, poll: {input: {at: 0}}}, {mac: 2, poll: {input: {at: 4}}}, {mac: 3, poll: {}})"));
  const auto& devices = config.find<config::DeviceNetMaster>("m")->devices;
  EXPECT_EQ(devices[0].node.connections[0].input, devicenet::IoSize::at_most(4));
  EXPECT_FALSE(devices[0].node.connections[0].output.mapped());
  EXPECT_EQ(config.find<config::DeviceNetMaster>("m")->input_map.at(2).at, 36U);
  EXPECT_EQ(devices[2].node.connections[0].output, devicenet::IoSize::at_most(32));
}

TEST(Layout, AWindowIsTheRestOfTheAreaUnlessItHasASize) {
  const config::Config config =
      load(plant("  n: {type: devicenet_slave, bus: bus, mac: 1, image: line, input: {at: 2}, "
                 "output: {bytes: 3, at: 1}}",
                 "input_bytes: 10"));
  EXPECT_EQ(config.find<config::DeviceNetSlave>("n")->input.block, (config::Block{2, 8}));
  EXPECT_EQ(config.images.at("line").output_bytes, 4U);
}

TEST(Subnet, MatchesByPrefixInBothFamilies) {
  const auto contains = [](const char* subnet, const char* address) {
    return Subnet::parse(subnet).value().contains(IpAddress::parse(address).value());
  };
  EXPECT_TRUE(contains("192.0.2.128/25", "192.0.2.255"));
  EXPECT_FALSE(contains("192.0.2.128/25", "192.0.2.127"));
  EXPECT_TRUE(contains("192.0.2.7", "::ffff:192.0.2.7"));
  EXPECT_FALSE(contains("0.0.0.0/0", "2001:db8::1"));
  EXPECT_TRUE(contains("2001:db8::/32", "2001:db8:1::1"));
}

}  // namespace
}  // namespace fieldmux::test::config_test
