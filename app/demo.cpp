// `fieldmux demo`: the example plant, and what to try on it.
#include <fmt/core.h>

#include "app/commands.hpp"
#include "config/examples.hpp"
#include "config/http.hpp"
#include "config/load.hpp"
#include "io/secrets.hpp"

namespace fieldmux::app {
namespace {

constexpr std::string_view guide = R"(
The demo plant is running: five simulated DeviceNet nodes, two RS-485 meters and an EtherNet/IP rack.
The nodes come online after about four seconds. In another terminal, with Debian's mbpoll:

  Watch the inputs     mbpoll -p {port} -0 -t 3 -r 0 -c 16 {host}
  Set the valves       mbpoll -p {port} -0 -t 4 -r 0 {host} 1234
                       (node 9 reports them back in input register 0)
  Read a meter itself  mbpoll -p {port} -0 -t 3 -r 0 -c 2 -a 2 -1 {host}
  Find the adapter     nmap -n -Pn -p44818 --script enip-info {adapter}
                       (a PLC's view: input 101 of 64 bytes, output 102 of 12, config 100)
  Read the metrics     curl http://{host}:{http_port}/metrics

  Input register   From
  0                node 9, polled: the valves, which follow holding register 0
  1                node 9: a pressure
  2                node 10, strobed: a counter
  3                node 11, change of state: lamps, which follow holding register 1
  4                node 12, cyclic: an oven's temperature
  5-10             node 13, polled in fragments: a drive's speed, current and hours, then
                   its setpoints, which follow holding registers 2-3
  11-12            meter 2 on RS-485: voltage and power
  13               meter 3: its limit, which follows holding register 4
  14               health of the meters' commands
  15               health of the rack: discrete input 240
  16-19            health of the nodes: discrete input 256 + MAC ID
  20-21            the rack on EtherNet/IP: relays, which follow holding register 5, and a level

The console is at http://{host}:{http_port}/. To change anything, use this run's own login:

  User demo, password {password}
  export FIELDMUX_TOKEN={token}

`fieldmux demo --print-config` prints the configuration. Ctrl-C stops the plant.

)";

void replace(std::string& text, std::string_view from, const std::string& to) {
  text.replace(text.find(from), from.size(), to);
}

/// EtherNet/IP's ports are fixed, so demos that run at once need loopback addresses of their own.
/// They follow from the Modbus address and port; the usual ones give 127.0.0.2 and 127.0.0.3.
std::string enip_address(const DemoOptions& options, int number) {
  const auto own = IpAddress::parse(options.address).value_or(IpAddress{}).bytes;
  const int host = std::max<int>(own[15], 1);
  const int network = (own[13] << 8 | own[14]) ^ options.modbus_port ^ DemoOptions {}.modbus_port ^
                      (host & 0x80) << 8;
  return fmt::format("127.{}.{}.{}", network >> 8, network & 0xFF, 2 * (host & 0x7F) + number);
}

}  // namespace

int demo(const DemoOptions& options) {
  std::string text(config::examples().at("demo"));
  const std::string adapter = enip_address(options, 0);
  for (const char* type : {"enip_adapter", "enip_scanner"}) {
    replace(text, fmt::format("{}\n    address: 127.0.0.2\n", type),
            fmt::format("{}\n    address: {}\n", type, adapter));
  }
  replace(text, "host: 127.0.0.3,", fmt::format("host: {},", enip_address(options, 1)));
  replace(text, "address: 127.0.0.3\n", fmt::format("address: {}\n", enip_address(options, 1)));
  replace(text, "127.0.0.1:9480", fmt::format("{}:{}", options.address, options.http_port));
  replace(text, "127.0.0.1:5020", fmt::format("{}:{}", options.address, options.modbus_port));
  if (options.print_config) {
    fmt::print("{}", text);
    return exit_ok;
  }
  auto config = config::load_text(text, ".");
  if (!config) {
    print_problems("demo", config.error());
    return exit_mistake;
  }
  // The login is made anew for each run, and is stored nowhere.
  const std::string password = io::random_text(16);
  const std::string token = io::random_text(io::token_characters);
  const config::Credentials login{{{"demo", io::hash_password(password)}},
                                  {{"demo", io::hash_token(token)}}};
  return serve(
      std::move(*config),
      [&] {
        const std::string host = options.address == "0.0.0.0" ? "127.0.0.1" : options.address;
        fmt::print(fmt::runtime(guide), fmt::arg("host", host),
                   fmt::arg("port", options.modbus_port), fmt::arg("http_port", options.http_port),
                   fmt::arg("adapter", adapter), fmt::arg("password", password),
                   fmt::arg("token", token));
        std::fflush(stdout);
      },
      login);
}

}  // namespace fieldmux::app
