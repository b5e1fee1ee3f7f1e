// A master, up to four slaves and a stranger on one bus, and the outages that they suffer.

#include <list>

#include "protocols/devicenet/identifiers.hpp"
#include "tests/simulation/devicenet/master.hpp"
#include "tests/simulation/networks.hpp"

namespace fieldmux::simulation {
namespace {

using namespace devicenet;
using std::chrono::milliseconds;

constexpr Course course{.faults = 30s, .recovery = 15s, .proof = 3s};
constexpr std::uint32_t strangers_serial = 99;

struct Sizes {
  std::size_t input;
  std::size_t output;
};

std::uint32_t serial_of(MacId mac) { return 1000U + mac.value; }

/// A slave, and the master's entry for it.
struct Drop {
  Drop(World& world, CanBus& bus, Master& master, MacId address, Sizes given)
      : mac(address),
        sizes(given),
        victim{fmt::format("slave {}", mac.value)},
        entry{fmt::format("node {}", mac.value)},
        device(world, bus, victim.name, sizes.input),
        node(master, mac, serial_of(mac), device.inputs(), sizes.output) {}

  void power_on() { device.power_on(mac, serial_of(mac), sizes.output); }

  const MacId mac;
  const Sizes sizes;
  Victim victim;
  Victim entry;
  SlaveDevice device;
  ScannedNode node;
};

class Network {
 public:
  explicit Network(World& world)
      : world_(world),
        random_(world.random()),
        bit_time_(random_.pick<Duration>({8us, 4us, 2us})),
        bus_(world, bit_time_),
        master_(world, bus_) {
    const std::uint64_t count = 1 + random_.below(4);
    for (std::uint64_t index = 0; index < count; ++index) {
      // The master's own MAC ID lies between the first two.
      const MacId mac{static_cast<std::uint8_t>(index * 19 + random_.below(5))};
      // On a slower bus, large messages would hold up the other nodes past their timeouts.
      const bool may_be_large = index == 0 && bit_time_ == 2us;
      add_drop(mac, {pick_size(may_be_large), pick_size(may_be_large)});
    }
    stranger_.emplace(world, bus_, "stranger", drops_.front().sizes.input);
    master_.power_on();
  }

  void make_mischief() {
    Drop& drop = *std::next(drops_.begin(), random_.below(drops_.size()));
    const std::uint64_t choice = random_.below(8);
    if (choice < 3) {
      strike(drop.victim, drop.device, "device power cycle", [&drop] { drop.power_on(); });
    } else if (choice == 3) {
      strike(masters_lot_, master_, "gateway power cycle", [this] { master_.power_on(); });
    } else if (choice == 4) {
      add_twin(drop.victim, drop.mac, drop.device.is_online());
    } else if (choice == 5 && random_.one_in(2)) {
      add_twin(masters_lot_, master_mac, master_.is_online());
    } else if (choice == 5) {
      swap_for_stranger(drops_.front());
    } else {
      world_.afflict(drop.entry,
                     {"reconfiguration", random_.between(1ms, 2 * stop_timeout),
                      [&drop] { drop.node.stop(); }, [this, &drop] { configure(drop); }});
    }
  }

 private:
  /// More than 448 bytes take more fragments than their count can number.
  std::size_t pick_size(bool may_be_large) {
    return may_be_large && random_.one_in(4) ? 449 + random_.below(64)
                                             : random_.pick<std::size_t>({6, 8, 8, 9, 14, 20});
  }

  void add_drop(MacId mac, Sizes sizes) {
    Drop& drop = drops_.emplace_back(world_, bus_, master_, mac, sizes);
    drop.device.expect_outputs_of(drop.node.outputs());
    configure(drop);
    drop.power_on();
  }

  ConnectionSettings pick_connection(IoKind kind, Sizes sizes) {
    const bool is_large = sizes.input + sizes.output > 100;
    ConnectionSettings connection{kind};
    connection.interval = is_large ? 600ms : random_.pick<milliseconds>({55ms, 100ms, 250ms});
    connection.timeout = random_.pick<milliseconds>({0ms, 0ms, 600ms});
    connection.inhibit = is_large ? 600ms : random_.pick<milliseconds>({0ms, 20ms});
    connection.acknowledged = !random_.one_in(3);
    const bool is_strobe = kind == IoKind::strobe;
    connection.input =
        IoSize::exactly(std::min(sizes.input, is_strobe ? strobe_bytes : max_io_bytes));
    connection.output = IoSize::exactly(is_strobe ? 1 : sizes.output);
    return connection;
  }

  void configure(Drop& drop) {
    const IoKind first = random_.pick({IoKind::poll, IoKind::poll, IoKind::cos, IoKind::cyclic});
    NodeSettings settings{drop.mac, {}, {pick_connection(first, drop.sizes)}};
    if (random_.one_in(3)) {
      settings.connections.push_back(pick_connection(IoKind::strobe, drop.sizes));
    }
    if (first == IoKind::poll && random_.one_in(4)) {
      settings.connections.push_back(
          pick_connection(random_.pick({IoKind::cos, IoKind::cyclic}), drop.sizes));
    }
    settings.yield_outputs_to_poll();
    drop.device.output_watch().allow(watchdog_periods *
                                     granted(settings.connections.front().packet_rate()));
    for (const ConnectionSettings& connection : settings.connections) {
      declare_fragments(drop, connection);
    }
    drop.node.configure(std::move(settings.connections));
  }

  void declare_fragments(const Drop& drop, const ConnectionSettings& connection) {
    world_.trace(drop.entry.name,
                 fmt::format("{} every {} ms, timeout {} ms, {} bytes in and {} out, ack {}",
                             name_of(connection.kind), connection.interval.count(),
                             connection.timeout.count(), connection.input.bytes,
                             connection.output.bytes, connection.acknowledged));
    const Duration pause = std::min<Duration>(granted(connection.packet_rate()) * 3 / 4, 250ms);
    if (connection.input.bytes > can::max_data_bytes) {
      const auto id_of = is_production(connection.kind) ? production_id : poll_response_id;
      bus_.set_fragment_pause(id_of(drop.mac), pause);
    }
    if (connection.output.mapped() && connection.output.bytes > can::max_data_bytes) {
      bus_.set_fragment_pause(poll_command_id(drop.mac), pause);
    }
  }

  template <class Station>
  void strike(Victim& victim, Station& station, std::string_view power_cycle, Action power_on) {
    const Duration length = world_.outage_length();
    const std::uint64_t choice = random_.below(3);
    if (choice == 0) {
      world_.afflict(victim,
                     {power_cycle, length, [&] { station.power_off(); }, std::move(power_on)});
    } else if (choice == 1) {
      world_.afflict(victim,
                     {"bus-off", length, [&] { station.bus_off(); }, [&] { station.bus_back(); }});
    } else {
      world_.afflict(victim, {"cut cable", length, [&] { station.port().cut(true); },
                              [&] { station.port().cut(false); }});
    }
  }

  /// A second node starts with a MAC ID that is in use, and has to stay silent.
  void add_twin(Victim& owner, MacId mac, bool is_online) {
    if (!is_online || is_stranger_on_) {
      return;
    }
    const auto begin = [this, mac] {
      bus_.protect(duplicate_check_id(mac));
      start_stranger(mac, strangers_serial, drops_.front().sizes.output);
    };
    const auto end = [this] {
      if (stranger_->is_online()) {
        world_.fail("stranger", "it is online with a duplicate MAC ID");
      }
      bus_.protect(std::nullopt);
      stop_stranger();
    };
    world_.afflict(owner, {"duplicate MAC ID", 4s, begin, end});
  }

  /// A device with another key, or another size, takes a slave's place for a while.
  void swap_for_stranger(Drop& drop) {
    if (is_stranger_on_) {
      return;
    }
    const auto begin = [this, &drop] {
      drop.device.power_off();
      if (random_.one_in(2)) {
        start_stranger(drop.mac, strangers_serial, drop.sizes.output);
      } else {
        start_stranger(drop.mac, serial_of(drop.mac), drop.sizes.output - 1);
      }
    };
    const auto end = [this, &drop] {
      stop_stranger();
      drop.power_on();
    };
    world_.afflict(drop.victim, {"wrong device", random_.between(2s, 8s), begin, end});
  }

  void start_stranger(MacId mac, std::uint32_t serial, std::size_t output_bytes) {
    is_stranger_on_ = true;
    stranger_->power_on(mac, serial, output_bytes);
  }

  void stop_stranger() {
    is_stranger_on_ = false;
    stranger_->power_off();
  }

  World& world_;
  Random& random_;
  const Duration bit_time_;
  CanBus bus_;
  Master master_;
  Victim masters_lot_{"master"};
  std::list<Drop> drops_;
  std::optional<SlaveDevice> stranger_;
  bool is_stranger_on_ = false;
};

}  // namespace

void simulate_devicenet(World& world) {
  Network network(world);
  world.run(course, [&] { network.make_mischief(); });
}

}  // namespace fieldmux::simulation
