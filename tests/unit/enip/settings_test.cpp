// The keys of `enip_adapter` and `enip_scanner`.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include "config/endpoints/enip_adapter.hpp"
#include "config/endpoints/enip_scanner.hpp"
#include "config/load.hpp"

namespace fieldmux::config::settings_test {
namespace {

auto load(const std::string& endpoints) {
  return load_text("images: {line: {}}\nendpoints: {" + endpoints + "}", ".");
}

std::string adapter(std::string_view keys, std::string_view name = "plc") {
  return fmt::format("{}: {{type: enip_adapter, image: line, {}}}, ", name, keys);
}

std::string scanner(std::string_view entry_keys) {
  return fmt::format(
      "drives: {{type: enip_scanner, image: line, adapters: [{{host: a, input: {{instance: 1, "
      "bytes: 2}}}}, {{input: {{instance: 1, bytes: 2}}, {}}}]}}, ",
      entry_keys);
}

TEST(EnipSettings, NameEachMistake) {
  const std::pair<std::string, std::string> mistakes[] = {
      {adapter("address: '0.0.0.0:44818'"), "is not an IPv4 address; it takes no port"},
      {adapter("address: '::1'"), "is not an IPv4 address"},
      {adapter("address: 0.0.0.0") + adapter("address: 0.0.0.0", "b"), "is already used on line"},
      {adapter("address: 127.0.0.2") + scanner("host: b"), "would both take UDP port 2222"},
      {adapter("address: 0.0.0.0, input: {bytes: 1401}"), "from 0 to 1400"},
      {adapter("address: 0.0.0.0, instances: {input: 102}"), "input and output are both 102"},
      {adapter("address: 0.0.0.0, routes: {3: plc}"), "there is no devicenet_master named 'plc'"},
      {adapter("address: 0.0.0.0, idle_timeout: 2h"), "at most 1h"},
      {scanner("host: 'b:44818'"), "it takes no port"},
      {scanner("host: b, name: a"), "another adapter of this scanner has that name"},
      {scanner("host: b, key: {serial: 1}"), "has no serial number"},
      {scanner("host: b, keying: exact"), "there is no `key`"},
      {scanner("host: b, rpi: 1ms, timeout: 1s"), "512ms"},
      {scanner("host: b, heartbeat: 3, output: {instance: 2, bytes: 2}"), "give one of them"},
      {scanner("host: b, output: {instance: 2}"), "the key 'bytes' is missing"}};
  for (const auto& [endpoints, words] : mistakes) {
    const auto config = load(endpoints);
    ASSERT_FALSE(config) << endpoints;
    EXPECT_THAT(config.error().at(0).words, testing::HasSubstr(words));
  }
}

TEST(EnipSettings, RouteOnlyToAMasterThatCannotBeMistaken) {
  const auto routes = [](std::string_view keys, std::string_view image_of_second) {
    const Config config = load_text(fmt::format(R"(
can_buses: {{a: {{driver: virtual}}, b: {{driver: virtual}}}}
images: {{line: {{input_bytes: 2, output_bytes: 2}}, other: {{}}}}
endpoints:
  plc: {{type: enip_adapter, address: 127.0.0.2, image: line, {}}}
  first: {{type: devicenet_master, bus: a, image: line, devices: []}}
  second: {{type: devicenet_master, bus: b, image: {}, devices: []}})",
                                                keys, image_of_second),
                                    ".")
                              .value();
    return config.find<EnipAdapter>("plc")->routes;
  };
  using Routes = decltype(EnipAdapter::routes);
  EXPECT_EQ(routes("", "other"), (Routes{{2, "first"}, {3, "first"}}));
  EXPECT_EQ(routes("", "line"), Routes{});
  EXPECT_EQ(routes("routes: {}", "other"), Routes{});
  EXPECT_EQ(routes("routes: {4: second}", "other"), (Routes{{4, "second"}}));
}

TEST(EnipSettings, GiveARepeatedHostANameAndRoundTheTimeoutUp) {
  const Config config = load(scanner("host: a, rpi: 1ms")).value();
  const auto& adapters = config.find<EnipScanner>("drives")->adapters;
  EXPECT_EQ(adapters.at(1).name, "a-2");
  EXPECT_EQ(adapters.at(1).input_at, 2);
  EXPECT_EQ(adapters.at(0).target.timeout_multiplier, 2) << "160 ms";
  EXPECT_EQ(adapters.at(1).target.timeout_multiplier, 5) << "128 ms";
}

}  // namespace
}  // namespace fieldmux::config::settings_test
