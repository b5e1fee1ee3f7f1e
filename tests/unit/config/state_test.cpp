#include <gmock/gmock.h>

#include "config/can_bus.hpp"
#include "config/load.hpp"
#include "config/serial_port.hpp"
#include "config/state/source.hpp"
#include "tests/rig/process.hpp"

namespace fieldmux::config::state_test {
namespace {

namespace fs = std::filesystem;
using testing::AllOf;
using testing::HasSubstr;

constexpr std::string_view plant = R"(
state_dir: var/state
can_buses: {dnet: {driver: virtual, bitrate: 125k}}
serial_ports: {com: {virtual: line, baud: 9600}}
images: {line: {input_bytes: 8}}
endpoints:
  scanner: {type: devicenet_master, bus: dnet, image: line, devices: []}
)";

/// As the first release wrote it. Never change it: users have such files, and they must open.
constexpr std::string_view version_1 =
    R"(# What was configured remotely. fieldmux writes this file, and refuses it once it is edited.
# To return to the configuration file's own settings, stop fieldmux and delete it.
version: 1
sections:
  - group: can_buses
    name: dnet
    replaces: 2d0e75ea128161d4
    keys:
      bitrate: 250000
  - group: endpoints
    name: scanner
    replaces: bfef2d6eb0d29dec
    keys:
      devices:
        - {mac: 9, poll: {input: {bytes: 2, at: 6}}}
checksum: d53f02087c17ce31
)";

std::string replaced(std::string_view text, std::string_view from, std::string_view to) {
  return std::string(text).replace(text.find(from), from.size(), to);
}

class SavedState : public testing::Test {
 protected:
  Config load(std::string_view text = plant) const {
    return load_text(text, folder_.path()).value();
  }

  std::string problems(std::string_view text = plant) const {
    std::string all;
    if (const auto config = load_text(text, folder_.path()); !config) {
      for (const Problem& problem : config.error()) {
        all += problem.file + ": " + problem.words + "\n";
      }
    }
    return all;
  }

  void put(std::string_view text) const {
    fs::create_directories(file().parent_path());
    folder_.write("var/state/state.yaml", text);
  }

  fs::path file(const std::string& name = "state.yaml") const {
    return folder_.path() / "var/state" / name;
  }

  static Change baud(const std::string& value) { return {"serial_ports", "com", "baud", value}; }

 private:
  test::ScratchFolder folder_;
};

TEST_F(SavedState, AFileOfVersion1Opens) {
  put(version_1);
  ASSERT_EQ(problems(), "");
  const Config config = load();
  EXPECT_EQ(config.can_buses.at("dnet")->bitrate, 250'000U);
  EXPECT_EQ(config.images.at("line").mappings.at(0).block.at, 6U);
}

TEST_F(SavedState, ChangesAddUpAndOnlyTheOwnerMayReadThem) {
  const auto first = amend(load(), {baud("19200")});
  ASSERT_TRUE(first) << first.error();
  ASSERT_TRUE(amend(*first, {{"serial_ports", "com", "format", "7E2"}}));
  EXPECT_EQ(load().serial_ports.at("com")->line(),
            (serial::LineSettings{19'200, {7, serial::Parity::even, 2}}));
  EXPECT_EQ(fs::status(file()).permissions(), fs::perms::owner_read | fs::perms::owner_write);
}

TEST_F(SavedState, ARehearsalOrOneBadChangeSavesNothing) {
  EXPECT_TRUE(amend(load(), {baud("19200")}, Saving::rehearsal));
  const auto refused = amend(load(), {baud("19200"), {"can_buses", "dnet", "bitrate", "2000000"}});
  ASSERT_FALSE(refused);
  EXPECT_THAT(refused.error(), HasSubstr("bitrate: 2000000 is out of range"));
  EXPECT_FALSE(amend(load(), {{"serial_ports", "other", "baud", "300"}}));
  EXPECT_FALSE(amend(load(), {baud("[")}));
  EXPECT_TRUE(fs::is_empty(file().parent_path()));
}

TEST_F(SavedState, OneThatWouldBeTooLargeToOpenIsNotSaved) {
  std::string list = "[";
  while (list.size() < 600'000) {
    list += std::string(1000, 'x') + ", ";
  }
  list += "]";
  const auto source = load().source->with({baud(list), {"serial_ports", "com", "format", list}});
  ASSERT_TRUE(source) << source.error();
  const auto saved = source->save(Saving::real);
  ASSERT_FALSE(saved);
  EXPECT_THAT(saved.error(), HasSubstr("over 1048576 bytes"));
  EXPECT_FALSE(fs::exists(file()));
}

TEST_F(SavedState, LayoutCommentsAndOtherSectionsDoNotOutdateIt) {
  put(version_1);
  const std::string edited =
      replaced(replaced(plant, "9600", "300"), "{dnet: {driver: virtual, bitrate: 125k}}",
               "\n  dnet:\n    bitrate: '125k' # slow\n    driver: virtual");
  EXPECT_EQ(load(edited).can_buses.at("dnet")->bitrate, 250'000U);
}

TEST_F(SavedState, AnEditedSectionWinsAloneAndEachBackupIsKept) {
  put(version_1);
  const auto edited = amend(load(replaced(plant, "125k", "500k")), {});
  ASSERT_TRUE(edited) << edited.error();
  EXPECT_EQ(edited->can_buses.at("dnet")->bitrate, 500'000U);
  EXPECT_EQ(edited->images.at("line").mappings.size(), 1U);
  EXPECT_EQ(load().can_buses.at("dnet")->bitrate, 125'000U);

  const std::string second = test::read_text(file());
  ASSERT_TRUE(amend(load(replaced(plant, "scanner:", "renamed:")), {}));
  EXPECT_EQ(test::read_text(file("state.backup-1.yaml")), version_1);
  EXPECT_EQ(test::read_text(file("state.backup-2.yaml")), second);
  EXPECT_TRUE(load().source->saved().empty());
}

TEST_F(SavedState, EveryCutAndEveryFlippedBitIsRefused) {
  for (std::size_t at = 0; at < version_1.size(); ++at) {
    EXPECT_FALSE(parse_state(version_1.substr(0, at))) << at;
    std::string flipped(version_1);
    flipped[at] = static_cast<char>(flipped[at] ^ (1 << at % 8));
    EXPECT_FALSE(parse_state(flipped)) << at;
  }
}

TEST_F(SavedState, SettingsThatNoLongerFitNameTheStateFile) {
  put(version_1);
  EXPECT_THAT(problems(replaced(plant, "input_bytes: 8", "input_bytes: 4")),
              HasSubstr(file().string() + ": what was set remotely no longer fits"));
}

TEST_F(SavedState, AFileThatAnotherGatewayWroteIsNotOverwritten) {
  const Config running = load();
  put(version_1);
  const auto refused = amend(running, {baud("300")});
  ASSERT_FALSE(refused);
  EXPECT_THAT(refused.error(), AllOf(HasSubstr("something else"), HasSubstr(file().string())));
  EXPECT_EQ(test::read_text(file()), version_1);
}

TEST(SavedText, ComesBackAsItWas) {
  for (const std::string text :
       {"", "~", "null", " a: [b], #c ", "\"\\'", "\t\n\x7F", "checksum: 0", "*a", "- é"}) {
    const Yaml value = parse_yaml(yaml_scalar(text), true).value();
    const auto read = parse_state(format_state({{{"group", "name"}, {"0", {{"key", value}}}}}));
    ASSERT_TRUE(read) << text;
    EXPECT_EQ(read->begin()->second.keys.at("key")->kind, YamlNode::Kind::scalar);
    EXPECT_EQ(read->begin()->second.keys.at("key")->text, text);
  }
}

}  // namespace
}  // namespace fieldmux::config::state_test
