// RTU or ASCII slaves on a line, each hosted as `actors/modbus/serial_slave.cpp` hosts it.
//
// A late reply ends within three timeouts, and a repeat follows its original at once. Nothing could
// tell one that came later from the answer to another request.

#include <utility>

#include "protocols/modbus/slave.hpp"
#include "tests/simulation/modbus/line.hpp"
#include "tests/simulation/modbus/wire.hpp"

namespace fieldmux::simulation {
namespace {

using namespace modbus;

class SerialDevice : private SlaveHost {
 public:
  SerialDevice(World& world, const LinkSettings& link, Line& line, Unit& unit)
      : world_(world),
        link_(link),
        line_(line),
        unit_(unit),
        victim_{unit.name},
        tap_(line.add_tap(
            unit.name,
            [this](Bytes data) { drive([&](TimePoint now) { slave_->receive(data, now); }); })),
        timer_(world, [this] { drive([this](TimePoint now) { slave_->advance(now); }); }),
        reply_timer_(world, [this] { send_reply(); }) {
    unit.allow_framing_time(3 * line.timing().settle);
    power_on();
  }

  void make_mischief() {
    const Duration length = world_.outage_length();
    if (world_.random().one_in(2)) {
      world_.afflict(
          victim_, {"device power cycle", length, [this] { power_off(); }, [this] { power_on(); }});
    } else {
      world_.afflict(victim_, {"cut cable", length, [this] { tap_.is_connected = false; },
                               [this] { tap_.is_connected = true; }});
    }
  }

 private:
  template <class Call>
  void drive(Call call) {
    call(world_.now());
    if (const auto reply = std::exchange(ready_, std::nullopt)) {
      slave_->reply(tag_, *reply, world_.now());
    }
    timer_.set(slave_->deadline());
  }

  void power_on() {
    SlaveSettings settings{.wire = link_.wire};
    settings.units.set(number(unit_.id));
    slave_.emplace(settings, static_cast<SlaveHost&>(*this), tag_ + 1);
    tap_.is_connected = true;
    // A restart between two requests leaves no trace on the line, so the outputs survive it here.
    if (unit_.was_missed) {
      unit_.forget_outputs();
    }
  }

  void power_off() {
    tap_.is_connected = false;
    unit_.was_missed = false;
    timer_.set(never);
    reply_timer_.set(never);
    reply_.clear();
  }

  void request(std::uint64_t tag, UnitId /*unit*/, Bytes pdu) override {
    // A device that is still busy with one request misses the next.
    if (reply_.empty()) {
      tag_ = tag;
      ready_ = unit_.serve(pdu);
    }
  }

  void transmit(Bytes frame) override {
    Random& random = world_.random();
    const Duration latest = 3 * link_.timeout - 2 * line_.timing().transmission(frame.size()) -
                            3 * line_.timing().settle;
    reply_.assign(frame.begin(), frame.end());
    repeats_ = world_.strikes(Noise::repeated);
    reply_timer_.set(world_.now() + random.between(0s, world_.strikes(Noise::late) ? latest : 5ms));
  }

  void send_reply() {
    const TimePoint ends = line_.transmit(tap_, reply_);
    if (std::exchange(repeats_, false)) {
      reply_timer_.set(ends + world_.random().between(1us, line_.timing().gap));
    } else {
      reply_.clear();
    }
  }

  void broadcast(Bytes /*pdu*/) override {
    world_.fail(unit_.name, "a broadcast that nobody sent");
  }
  void abandoned() override { ready_.reset(); }
  void trouble(Trouble /*trouble*/, std::optional<UnitId> /*unit*/) override {}

  World& world_;
  const LinkSettings link_;
  Line& line_;
  Unit& unit_;
  Victim victim_;
  Line::Tap& tap_;
  std::optional<Slave> slave_;
  std::uint64_t tag_ = 0;
  std::optional<Buffer> ready_;
  /// The frame that waits for `reply_timer_`.
  Buffer reply_;
  bool repeats_ = false;
  Timer timer_;
  Timer reply_timer_;
};

class SerialWire : public Wire {
 public:
  SerialWire(World& world, const LinkSettings& settings, std::deque<Unit>& units, Events& gateway)
      : world_(world),
        gateway_(gateway),
        line_(world, settings.wire),
        tap_(line_.add_tap("gateway", [&gateway](Bytes data) { gateway.received(data); })) {
    for (Unit& unit : units) {
      devices_.emplace_back(world, settings, line_, unit);
    }
  }

  void open() override { set_port(true, is_plugged_); }
  void close() override { set_port(false, is_plugged_); }
  void transmit(Bytes frame) override { line_.transmit(tap_, frame); }

  void make_mischief() override {
    if (!world_.random().one_in(5)) {
      return devices_[world_.random().below(devices_.size())].make_mischief();
    }
    world_.afflict(
        port_, {"replugged port", world_.outage_length(), [this] { set_port(is_wanted_, false); },
                [this] { set_port(is_wanted_, true); }});
  }

 private:
  void set_port(bool is_wanted, bool is_plugged) {
    is_wanted_ = is_wanted;
    is_plugged_ = is_plugged;
    tap_.is_connected = is_wanted && is_plugged;
    if (is_wanted) {
      is_plugged ? gateway_.opened() : gateway_.lost(false);
    }
  }

  World& world_;
  Events& gateway_;
  Line line_;
  Line::Tap& tap_;
  Victim port_{"port"};
  bool is_wanted_ = false;
  bool is_plugged_ = true;
  std::deque<SerialDevice> devices_;
};

}  // namespace

std::unique_ptr<Wire> make_serial_wire(World& world, const LinkSettings& settings,
                                       std::deque<Unit>& units, Wire::Events& gateway) {
  return std::make_unique<SerialWire>(world, settings, units, gateway);
}

}  // namespace fieldmux::simulation
