#include <fmt/core.h>
#include <gmock/gmock.h>

#include "config/load.hpp"

namespace fieldmux::test::can_config_test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

std::vector<std::string> mistakes(std::string_view buses, std::string_view endpoints = "") {
  const auto loaded = config::load_text(
      fmt::format("can_buses: {{{}}}\nendpoints: {{{}}}", buses, endpoints), "/plant");
  std::vector<std::string> words;
  for (const config::Problem& problem : loaded ? config::Problems() : loaded.error()) {
    words.push_back(problem.words);
  }
  return words;
}

constexpr std::string_view three =
    "a: {driver: virtual}, b: {driver: virtual}, c: {driver: virtual}";
const std::string a_to_b = "ab: {type: can_bridge, buses: [a, b]},";

TEST(CanConfig, EachDriverTakesItsOwnKeysAndNoOthers) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"i7540d", "the key 'connect' is missing"},
      {"i7540d, connect: 'box:10003', interface: can0", "unknown key 'interface'"},
      {"socketcand, connect: 'box:29536', interface: 'a >'", "interface: "},
      {"slcan", "either `device`"},
      {"slcan, device: tty, connect: 'box:1'", "either `device`"},
      {"slcan, connect: 'box:1', baud: 9600", "unknown key 'baud'"},
      {"slcan, device: tty, bitrate: 123456", "slcan cannot set 123456"},
      {"cannelloni, connect: 'box:20000'", "the key 'listen' is missing"},
      {"cannelloni, connect: 'box:1', listen: 'box:1'", "is not an IP address"},
      {"cannelloni, connect: 'box:1', transport: tcp, listen: '0.0.0.0:1'",
       "unknown key 'listen'"}};
  for (const auto& [keys, words] : cases) {
    EXPECT_THAT(mistakes("a: {driver: " + keys + "}"), ElementsAre(HasSubstr(words))) << keys;
  }
  EXPECT_THAT(mistakes("a: {driver: slcan, device: tty}, b: {driver: slcan, device: ./tty}"),
              ElementsAre(HasSubstr("the device /plant/tty is already used")));
}

TEST(CanConfig, ABridgeHasTwoBusesAndFiltersThatCanMatch) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"buses: [a]", "a bridge joins 2 buses, not 1"},
      {"buses: [a, d]", "there is no 'd'"},
      {"buses: [a, b], forward: some", "there is no 'some'"},
      {"buses: [a, b], forward: [{id: 0x800}]", "add `extended: true`"},
      {"buses: [a, b], backward: [{id: 0x123, mask: 0x700}]", "write 0x100"}};
  for (const auto& [keys, words] : cases) {
    EXPECT_THAT(mistakes(three, "x: {type: can_bridge, " + keys + "}"),
                ElementsAre(HasSubstr(words)));
  }
}

TEST(CanConfig, BridgesMayFormATreeButNoRing) {
  const std::string row = a_to_b + "cb: {type: can_bridge, buses: [c, b]},";
  EXPECT_THAT(mistakes(three, row), IsEmpty());
  EXPECT_THAT(mistakes(three, row + "ac: {type: can_bridge, buses: [a, c]}"),
              ElementsAre("the bridge ac would make a loop: the buses a and c are already joined "
                          "by the bridge ab, then the bridge cb"));
  EXPECT_THAT(mistakes(three, a_to_b + "ba: {type: can_bridge, buses: [b, a]}"),
              ElementsAre(HasSubstr("already joined by the bridge ab")));
  EXPECT_THAT(mistakes(three, "aa: {type: can_bridge, buses: [a, a]}"),
              ElementsAre(HasSubstr("leads back to the bus a")));
}

TEST(CanConfig, ARingThroughTheNetworkIsFoundToo) {
  const std::string server =
      "tap: {type: can_server, bus: a, dialect: i7540d, listen: '0.0.0.0:7'}";
  const std::string remote = "a: {driver: virtual}, b: {driver: i7540d, connect: 'localhost:7'}";
  EXPECT_THAT(mistakes(remote, server), IsEmpty());
  EXPECT_THAT(mistakes(remote, a_to_b + server),
              ElementsAre(HasSubstr("already joined by the connection to localhost:7")));
  EXPECT_THAT(mistakes("a: {driver: i7540d, connect: '127.0.0.1:7'}", server),
              ElementsAre(HasSubstr("leads back to the bus a")));
  EXPECT_THAT(mistakes("a: {driver: i7540d, connect: 'box:7'}", server), IsEmpty());
  EXPECT_THAT(mistakes("a: {driver: cannelloni, connect: '127.0.0.1:7', listen: '0.0.0.0:7'}"),
              ElementsAre(HasSubstr("leads back to the bus a")));
  const std::string first = "a: {driver: socketcand, connect: 'box:7'},";
  EXPECT_THAT(mistakes(first + "b: {driver: socketcand, connect: 'box:7'}", a_to_b),
              ElementsAre(HasSubstr("already joined by the connection to box:7")));
  EXPECT_THAT(
      mistakes(first + "b: {driver: socketcand, connect: 'box:7', interface: can1}", a_to_b),
      IsEmpty());
}

}  // namespace
}  // namespace fieldmux::test::can_config_test
