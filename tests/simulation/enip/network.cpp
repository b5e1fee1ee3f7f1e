// Up to three adapters, the scanner that owns them, perhaps another that only reads, and the
// outages that they suffer.

#include <list>

#include "tests/simulation/enip/scanner.hpp"
#include "tests/simulation/networks.hpp"

namespace fieldmux::simulation {
namespace {

using namespace enip;
using std::chrono::microseconds;

constexpr Course usual{.faults = 30s, .recovery = 30s, .proof = 3s};
constexpr Course marathon{.faults = 75s, .recovery = usual.recovery, .proof = usual.proof};

struct Device {
  Device(World& world, Ethernet& ethernet, Ipv4 address, std::size_t input_bytes)
      : victim{"adapter " + address.text()}, adapter(world, ethernet, address, input_bytes) {}

  Victim victim;
  AdapterDevice adapter;
  /// The users of a multicast stream have to agree on it.
  microseconds multicast_rpi{};
};

struct Entry {
  Entry(World& world, IoPort& port, GatewayImage& image, Device& given, std::size_t output_bytes)
      : victim{fmt::format("scanner {} of {}", port.address().text(), given.victim.name)},
        device(given),
        scanned(world, port, image, given.adapter, output_bytes) {}

  Victim victim;
  Device& device;
  ScannedAdapter scanned;
};

struct Scanner {
  Scanner(Ethernet& ethernet, Ipv4 address)
      : victim{"scanner " + address.text()}, port(ethernet, address) {}

  void power_on() {
    port.power_on();
    for (Entry& entry : entries) {
      entry.scanned.begin();
    }
  }

  void power_off() {
    port.station().power_off();
    for (Entry& entry : entries) {
      entry.scanned.end();
    }
  }

  Victim victim;
  IoPort port;
  GatewayImage image;
  std::list<Entry> entries;
};

class Network {
 public:
  explicit Network(World& world) : world_(world), random_(world.random()), ethernet_(world) {
    const std::uint64_t count = world.is_marathon() ? 1 : 1 + random_.below(3);
    for (std::uint32_t index = 0; index < count; ++index) {
      devices_.emplace_back(world, ethernet_, Ipv4{0xC0000210 + index}, pick_size());
      devices_.back().multicast_rpi = pick_rpi();
    }
    add_scanner(true);
    if (!world.is_marathon() && random_.one_in(3)) {
      add_scanner(false);
    }
    for (Device& device : devices_) {
      device.adapter.power_on(false);
    }
  }

  void make_mischief() {
    Device& device = any_of(devices_);
    Scanner& scanner = any_of(scanners_);
    Entry& entry = any_of(scanner.entries);
    const Duration length = world_.outage_length();
    switch (random_.below(7)) {
      case 0:
        return cut_cable(device.victim, device.adapter.port().station(), length);
      case 1:
        return cut_cable(scanner.victim, scanner.port.station(), length);
      case 2:
        return world_.afflict(device.victim,
                              {"device power cycle", length, [&] { device.adapter.power_off(); },
                               [&] { device.adapter.power_on(false); }});
      case 3:
        return world_.afflict(scanner.victim,
                              {"gateway power cycle", length, [&] { scanner.power_off(); },
                               [&] { scanner.power_on(); }});
      case 4:
        return world_.afflict(device.victim, {"wrong device", length, [&] { swap(device, true); },
                                              [&] { swap(device, false); }});
      case 5:
        return entry.scanned.reset_tcp();
      default:
        return world_.afflict(entry.victim,
                              {"reconfiguration", random_.between(1ms, 2 * stop_timeout),
                               [&] { entry.scanned.stop(); }, [&] { reconfigure(entry); }});
    }
  }

 private:
  template <class Item>
  Item& any_of(std::list<Item>& items) {
    return *std::next(items.begin(), random_.below(items.size()));
  }

  /// The largest takes a Large_Forward_Open.
  std::size_t pick_size() {
    return !world_.is_marathon() && random_.one_in(16) ? 600 : 6 + random_.below(40);
  }

  microseconds pick_rpi() {
    return world_.is_marathon() ? 1ms : random_.pick<microseconds>({25ms, 50ms, 100ms, 150ms});
  }

  void add_scanner(bool owns) {
    Scanner& scanner = scanners_.emplace_back(ethernet_, Ipv4{owns ? 0xC0000201 : 0xC0000202});
    for (Device& device : devices_) {
      Entry& entry = scanner.entries.emplace_back(world_, scanner.port, scanner.image, device,
                                                  owns ? pick_size() : 0);
      if (owns) {
        device.adapter.expect_outputs_of(*entry.scanned.outputs());
      }
      configure(entry);
    }
    scanner.power_on();
  }

  void configure(Entry& entry) {
    TargetSettings settings;
    settings.multicast = random_.one_in(3);
    settings.rpi = settings.multicast ? entry.device.multicast_rpi : pick_rpi();
    settings.timeout_multiplier = static_cast<std::uint8_t>(random_.below(3));
    entry.scanned.configure(std::move(settings));
  }

  void reconfigure(Entry& entry) {
    entry.scanned.end();
    configure(entry);
    entry.scanned.begin();
  }

  void cut_cable(Victim& victim, Station& station, Duration length) {
    world_.afflict(victim, {"cut cable", length, [&] { station.is_plugged = false; },
                            [&] { station.is_plugged = true; }});
  }

  static void swap(Device& device, bool for_stranger) {
    device.adapter.power_off();
    device.adapter.power_on(for_stranger);
  }

  World& world_;
  Random& random_;
  Ethernet ethernet_;
  std::list<Device> devices_;
  std::list<Scanner> scanners_;
};

}  // namespace

void simulate_enip(World& world) {
  world.offer_marathon();
  Network network(world);
  world.run(world.is_marathon() ? marathon : usual, [&] { network.make_mischief(); });
}

}  // namespace fieldmux::simulation
