// The demo plant through round after round of trouble, for 30 s or FIELDMUX_SOAK_MINUTES.
//
// The demo's gateway is 192.0.2.1. Its nodes and its rack are a second process, at 192.0.2.2 in
// another network namespace, and its meters are the test's own, behind a pseudo-terminal.
#include <sys/socket.h>

#include "tests/rig/api.hpp"
#include "tests/rig/enip_plc.hpp"
#include "tests/rig/modbus_device.hpp"
#include "tests/rig/sanitizer.hpp"
#include "tests/rigs/own_network.hpp"

namespace fieldmux::test::soak_test {
namespace {

namespace fs = std::filesystem;
using Table = ModbusDevice::Table;

constexpr int clients_per_round = 1500;
/// What it first needs stays in the allocator, so growth counts from the end of this round.
constexpr int warm_up_rounds = 1;
constexpr int least_rounds = warm_up_rounds + 1;

/// For the events that it keeps and for the allocator's gaps, however long it runs.
std::size_t allowed_growth_kib() { return program_is_sanitized() ? 64 * 1024 : 2 * 1024; }

/// AddressSanitizer holds back freed memory, which would look like growth.
std::vector<std::string> with_small_quarantine() {
  return {"sh", "-c", R"(ASAN_OPTIONS=$ASAN_OPTIONS:quarantine_size_mb=4 exec "$0" "$@")"};
}

Duration soak_time() {
  const char* minutes = std::getenv("FIELDMUX_SOAK_MINUTES");
  return minutes != nullptr ? Duration(std::stoi(minutes) * 1min) : Duration(30s);
}

std::string with(std::string text, std::string_view from, std::string_view to) {
  return text.replace(text.find(from), from.size(), to);
}

std::string with_all(std::string text, std::string_view from, std::string_view to) {
  while (text.find(from) != std::string::npos) {
    text = with(text, from, to);
  }
  return text;
}

std::string between(const std::string& text, std::string_view first, std::string_view next) {
  return text.substr(text.find(first), text.find(next) - text.find(first));
}

/// A second network namespace, and a cable to it.
class FarEnd {
 public:
  FarEnd() {
    const auto own = fs::read_symlink("/proc/self/ns/net");
    eventually([&] { return fs::read_symlink("/proc/" + id_ + "/ns/net") != own; });
    shell("ip link set lo up; ip link add near type veth peer name far netns " + id_ +
          "; ip address add 192.0.2.1/24 dev near; ip link set near up; nsenter -n -t " + id_ +
          " ip address add 192.0.2.2/24 dev far");
    set_link("up");
  }

  void set_link(const std::string& state) const {
    shell("nsenter -n -t " + id_ + " ip link set far " + state);
  }
  std::vector<std::string> command_to_run(const std::string& file) const {
    return {"nsenter", "-n", "-t", id_, fieldmux_binary(), "run", file};
  }

 private:
  static void shell(const std::string& script) {
    if (const Finished done = run({"sh", "-ec", script}); done.code != 0) {
      throw std::runtime_error(done.output);
    }
  }

  Process holder_{{"unshare", "-n", "sleep", "infinity"}};
  std::string id_ = std::to_string(holder_.id());
};

std::string gateway_half(const std::string& demo, const std::string& port) {
  std::string text = between(demo, "can_buses:", "  # The simulated devices.");
  text = with(text, "{driver: virtual}",
              "{driver: socketcand, connect: '192.0.2.2:29536', interface: dnet}");
  text = with(text, "rs485: {virtual: cable", "rs485: {device: " + port);
  text = with(text, "  rs485_far_end: {virtual: cable, baud: 19200}\n", "");
  text = with(text, "\"127.0.0.1:5020\"", "$modbus");
  return with_all(with(text, "127.0.0.3", "192.0.2.2"), "127.0.0.2", "192.0.2.1");
}

std::string device_half(const std::string& demo) {
  return R"(
can_buses: {dnet: {driver: virtual}}
images: {nodes: {}, rack: {}}
endpoints:
  cable: {type: can_server, bus: dnet, dialect: socketcand, listen: "192.0.2.2:29536"}
)" + with(between(demo, "  # The simulated devices.", "  meter_slaves:"), "127.0.0.3", "192.0.2.2");
}

struct Usage {
  std::size_t resident_kib = 0;
  std::size_t descriptors = 0;
  std::size_t threads = 0;
};

class SoakedPlant {
 public:
  void run_round() {
    for (const auto& [name, trouble] : troubles) {
      SCOPED_TRACE(name);
      ASSERT_NO_FATAL_FAILURE((this->*trouble)());
      ASSERT_NO_FATAL_FAILURE(await_flow());
    }
  }

  /// A new value goes out to each kind of device and comes back, and all of them are healthy.
  void await_flow() {
    ++value_;
    meters_.set(Table::input_registers, 2, {value_}, 3);
    ModbusClient scada = gateway_.modbus();
    const std::string word = fmt::format("{:02X} {:02X}", value_ >> 8, value_ & 0xFF);
    ASSERT_EQ(scada.ask(fmt::format("10 0000 0006 0C {0} {0} {0} {0} {0} {0}", word)),
              "10 00 00 00 06");
    for (const int input : {0, 3, 10, 13, 20}) {
      ASSERT_BECOMES(scada.ask(fmt::format("04 {:04X} 0001", input)), "04 02 " + word) << input;
    }
    ASSERT_BECOMES(meters_.get(Table::holding_registers, 0, 1, 3)[0], value_);
    ASSERT_BECOMES(health(), "nodes 1F, rack 01, meters 07");
  }

  /// The least of several looks, since a connection or a thread may just be ending.
  Usage usage() {
    const Process& process = gateway_.process();
    const std::string tasks = fmt::format("/proc/{}/task", process.id());
    Usage least{SIZE_MAX, SIZE_MAX, SIZE_MAX};
    for (int look = 0; look < 20; ++look) {
      std::this_thread::sleep_for(10ms);
      least = {
          std::min(least.resident_kib, process.resident_bytes() / 1024),
          std::min(least.descriptors, process.open_descriptors()),
          std::min<std::size_t>(least.threads, std::distance(fs::directory_iterator(tasks), {}))};
    }
    return least;
  }

 private:
  std::string health() {
    ModbusClient scada = gateway_.modbus();
    return fmt::format("nodes {}, rack {}, meters {}", scada.ask("02 0109 0005").substr(6),
                       scada.ask("02 00F0 0001").substr(6), scada.ask("02 00E0 0003").substr(6));
  }

  /// Clients of each listener, which leave in good order, in mid-request, or with a reset.
  void churn_clients() {
    for (int count = 0; count < clients_per_round; ++count) {
      ModbusClient client = gateway_.modbus();
      ASSERT_EQ(client.ask("03 0010 0001"), "03 02 00 00");
      const linger abruptly{.l_onoff = count % 2};
      ::setsockopt(client.wire().descriptor(), SOL_SOCKET, SO_LINGER, &abruptly, sizeof abruptly);
      if (count % 3 == 0) {
        client.wire().send_hex("0001 0000 0006 01");
      } else if (count % 100 == 1) {
        client.send("04 0000 0002", 2);
      }
      if (count % 5 == 0) {
        ASSERT_EQ(EnipClient("192.0.2.1").ask("0E 03 20 01 24 01 30 01"), "8E 00 00 00 FF FF");
      }
      if (count % 100 == 0) {
        ASSERT_EQ(api(gateway_, "GET /status")["code"], 200);
        ASSERT_EQ(http_get(gateway_.port("http"), "/metrics").status, 200);
      }
    }
    // This one vanishes with its connection open.
    EnipPlc plc("192.0.2.1");
    ASSERT_EQ(plc.open({.output = 198, .input_bytes = 64, .rpi = 50ms, .multiplier = 3}), "open");
    ASSERT_EVENTUALLY(plc.inputs() != "nothing");
  }

  void kill_devices() {
    EXPECT_EQ(devices_->stop(SIGKILL), 128 + SIGKILL) << devices_->output();
    ASSERT_BECOMES(health(), "nodes 00, rack 00, meters 07");
    devices_.emplace(far_.command_to_run(device_file_));
  }

  void replug_port() {
    meters_.unplug();
    ASSERT_EVENTUALLY(health().ends_with("meters 00"));
    meters_.plug();
  }

  /// They restart the poller, and add and remove a part of each other kind. The demo's own parts
  /// stay, since a restart would sweep away what they leak.
  void reload() {
    const std::string changed = with(plant_, "interval: 500ms", "interval: 400ms") + R"(
  hmi: {type: modbus_server, listen: $hmi, units: {1: {image: plant}}}
  tap: {type: can_server, bus: dnet, dialect: slcan, listen: $tap}
  spare: {type: devicenet_slave, bus: dnet, mac: 20, image: nodes}
  spare_plc: {type: enip_adapter, address: 127.0.0.4, image: nodes}
  values: {type: simulator, image: nodes, ramp: [{at: 0}]}
)";
    const std::vector<std::pair<std::string, int>> steps{
        {changed, 200}, {plant_ + "mistake: 1", 400}, {plant_, 200}};
    for (int count = 0; count < 5; ++count) {
      for (const auto& step : steps) {
        gateway_.configure(step.first);
        ASSERT_EQ(api(gateway_, "POST /config/reload")["code"], step.second);
      }
    }
  }

  void cut_link() {
    far_.set_link("down");
    ASSERT_BECOMES(health(), "nodes 00, rack 00, meters 07");
    far_.set_link("up");
  }

  static constexpr std::pair<const char*, void (SoakedPlant::*)()> troubles[] = {
      {"reloads", &SoakedPlant::reload},
      {"client churn", &SoakedPlant::churn_clients},
      {"killed devices", &SoakedPlant::kill_devices},
      {"a replugged port", &SoakedPlant::replug_port},
      {"a cut link", &SoakedPlant::cut_link}};

  const std::string demo_ = run({fieldmux_binary(), "demo", "--print-config"}).output;
  const ScratchFolder folder_;
  const FarEnd far_;
  const std::string device_file_ = folder_.write("devices.yaml", device_half(demo_));
  std::optional<Process> devices_{std::in_place, far_.command_to_run(device_file_)};
  ModbusDevice meters_{ModbusDevice::Via::rtu, {2, 3}};
  const std::string plant_ = gateway_half(demo_, meters_.address());
  Gateway gateway_{plant_, with_small_quarantine()};
  std::uint16_t value_ = 0;
};

TEST(Soak, TheDemoPlantRecoversFromEachTroubleAndStaysTheSameSize) {
  if (run({"unshare", "-rn", "ip", "link", "add", "type", "veth"}).code != 0) {
    GTEST_SKIP() << "it needs network namespaces and iproute2; ./dev test --all installs that";
  }
  if (!enter_own_network(soak_time() + 5min)) {
    return;
  }
  const TimePoint began = Clock::now();
  SoakedPlant plant;
  ASSERT_NO_FATAL_FAILURE(plant.await_flow());
  Usage base;
  for (int round = 1; round <= least_rounds || Clock::now() - began < soak_time(); ++round) {
    ASSERT_NO_FATAL_FAILURE(plant.run_round()) << "round " << round;
    Usage now = plant.usage();
    base = round <= warm_up_rounds ? now : base;
    const auto is_flat = [&] {
      return now.descriptors <= base.descriptors && now.threads <= base.threads &&
             now.resident_kib <= base.resident_kib + allowed_growth_kib();
    };
    eventually([&] { return is_flat() || (now = plant.usage(), is_flat()); });
    fmt::print("round {} ends at {} s: {} KiB resident, {} descriptors, {} threads\n", round,
               (Clock::now() - began) / 1s, now.resident_kib, now.descriptors, now.threads);
    std::fflush(stdout);
    ASSERT_TRUE(is_flat());
  }
}

}  // namespace
}  // namespace fieldmux::test::soak_test
