// EtherNet/IP against independent programs: npm's st-ethernet-ip, nmap and tshark.
#include <fmt/core.h>
#include <gmock/gmock.h>
#include <unistd.h>

#include "tests/rig/enip_device.hpp"
#include "tests/rig/enip_plc.hpp"
#include "tests/rig/gateway.hpp"

namespace fieldmux::test::enip_interop_test {
namespace {

using testing::HasSubstr;
using testing::StartsWith;

class EnipInterop : public testing::Test {
 protected:
  std::string node(const std::string& mode) const {
    return run({"node", source_folder() / "tests/peers/st_ethernet_ip.js", mode, address,
                new_loopback_address()})
        .output;
  }

  void expect_nmap_to_find_it(const std::string& scan) const {
    const std::string found =
        run({"nmap", "-n", "-Pn", scan, "-p44818", "--script", "enip-info", address}).output;
    EXPECT_THAT(found, HasSubstr("type: Communications Adapter (12)"));
    EXPECT_THAT(found, HasSubstr("productName: Line 1"));
    EXPECT_THAT(found, HasSubstr("serialNumber: 0x00001234"));
    EXPECT_THAT(found, HasSubstr("deviceIp: " + address));
  }

  const std::string address = new_loopback_address();
  EnipDevice device;
  Gateway gateway{fmt::format(R"(
images: {{line: {{}}, field: {{}}}}
endpoints:
  sim: {{type: simulator, image: line, loopback: [{{from: 0, to: 0, bytes: 4}}]}}
  plc: {{type: enip_adapter, address: {0}, image: line, output: {{bytes: 2}},
        identity: {{name: Line 1, serial: 0x1234}}}}
  drives: {{type: enip_scanner, address: {0}, image: field, adapters: [
    {{host: {1}, rpi: 100ms, key: {{vendor: 1}}, config: {{instance: 100, data: [1, 2]}},
     input: {{instance: 101, bytes: 2}}, output: {{instance: 102, bytes: 2}}}}]}})",
                              address, device.address())};
};

#define NEEDS(...)                                                              \
  if (run({__VA_ARGS__}).code != 0) {                                           \
    GTEST_SKIP() << "a peer is missing; ./dev test installs it: " #__VA_ARGS__; \
  }

TEST_F(EnipInterop, StEthernetIpSendsMessagesAndExchangesIo) {
  NEEDS("node", "-e", "require.resolve('st-ethernet-ip')")
  EXPECT_EQ(node("unconnected"), "name: Line 1\noutputs: abcd\n");
  EXPECT_EQ(node("connected"), "name: Line 1\noutputs: abcd\n");
  EXPECT_EQ(node("io"), "inputs: 12340000\ninputs: 56780000\n");
}

TEST_F(EnipInterop, NmapFindsTheAdapterOverTcp) {
  NEEDS("nmap", "--version")
  expect_nmap_to_find_it("-sT");
}

TEST_F(EnipInterop, NmapFindsTheAdapterOverUdp) {
  NEEDS("nmap", "--version")
  if (::geteuid() != 0) {
    GTEST_SKIP() << "nmap scans UDP only for root";
  }
  expect_nmap_to_find_it("-sU");
}

void browse(EnipClient& client) {
  for (const std::uint16_t command : std::array<std::uint16_t, 3>{0x04, 0x63, 0x64}) {
    Encapsulated{command}.write(client.wire());
    EXPECT_EQ(Encapsulated::read(client.wire()).command, command);
  }
  for (const char* object : {"01", "F5", "F6"}) {
    EXPECT_THAT(client.ask(fmt::format("01 02 20 {} 24 01", object)), StartsWith("81 00 00 00"));
  }
  for (const char* object : {"01", "02", "04", "06", "F5", "F6", "77"}) {
    for (int attribute = 0; attribute < 32; ++attribute) {
      EXPECT_THAT(client.ask(fmt::format("0E 03 20 {} 24 {:02X} 30 {:02X}", object, attribute / 16,
                                         attribute % 16)),
                  StartsWith("8E"));
    }
  }
  EXPECT_THAT(client.ask("0A 02 20 02 24 01 0200 0600 0E00 0E03200124013001 0E03200124013063"),
              StartsWith("8A 00 1E"));
  EXPECT_THAT(client.ask("52 02 20 06 24 01 0A 0E 0600 01 02 20 01 24 01 01 00 05 01"),
              StartsWith("D2 00 01"));
}

void open_and_be_refused(EnipPlc& plc) {
  const std::pair<IoRequest, std::string> refusals[] = {
      {{.output_bytes = 4, .input_bytes = 4}, "01 0127"},
      {{.output_bytes = 2, .input_bytes = 600}, "01 0128"},
      {{.output_bytes = 2, .input_bytes = 4, .rpi = 500us}, "01 0112"},
      {{.output_bytes = 2, .input_bytes = 4, .key = "0100 0000 0000 0000"}, "01 0114"},
      {{.input = 7, .output_bytes = 2, .input_bytes = 4}, "01 012B"}};
  for (const auto& [request, status] : refusals) {
    EXPECT_THAT(plc.open(request), StartsWith(status));
  }
  for (const bool multicast : {false, true}) {
    ASSERT_EQ(plc.open({.output_bytes = 2, .input_bytes = 4, .rpi = 50ms, .multicast = multicast}),
              "open");
    ASSERT_BECOMES(plc.inputs(), "00 00 00 00");
    ASSERT_EQ(plc.close(), "closed");
  }
}

TEST_F(EnipInterop, TsharkFindsNothingMalformedInWhatEitherRoleSends) {
  NEEDS("tshark", "--version")
  gateway.stop();
  take_enip_capture();
  gateway.start();
  EnipPlc plc(address);
  browse(plc);
  open_and_be_refused(plc);
  ASSERT_BECOMES(device.outputs(), "idle");
  gateway.stop();
  // One bad packet from the test shows that the filter can find any.
  send_packet(bound_socket(SOCK_DGRAM, plc.address(), 0),
              {address, 2222, hex("0200 0280 0800 01")});

  const std::string file = gateway.folder().write("enip.pcap", take_enip_capture());
  const auto show = [&](const std::string& filter, const std::string& fields) {
    return run({"sh", "-c",
                fmt::format("tshark -r {} -Y '{}' -T fields {} 2>/dev/null | uniq", file, filter,
                            fields)})
        .output;
  };
  EXPECT_EQ(show("_ws.malformed", "-e ip.src -e udp.dstport"), plc.address() + "\t2222\n")
      << show("_ws.malformed", "-e ip.src -e _ws.col.Info");
  const std::string decoded =
      show("ip.src == " + address, "-e _ws.col.Protocol -e _ws.col.Info -e cip.cm.ext128_size");
  for (const char* wanted :
       {"CIP I/O", "List Identity", "Forward Open", "Forward Close", "\t6\n"}) {
    EXPECT_THAT(decoded, HasSubstr(wanted));
  }
}

}  // namespace
}  // namespace fieldmux::test::enip_interop_test
