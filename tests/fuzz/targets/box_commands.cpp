// The commands of the boxes that fieldmux stands in for. The first byte picks the box.
#include <fmt/core.h>

#include <utility>

#include "config/endpoints/can8x24.hpp"
#include "config/endpoints/devicenet_master.hpp"
#include "config/load.hpp"
#include "protocols/can/control_reply.hpp"
#include "protocols/can/control_splitter.hpp"
#include "protocols/profiles/can8x24/rack.hpp"
#include "protocols/profiles/gw7473.hpp"
#include "protocols/profiles/i7242d/objects.hpp"
#include "protocols/profiles/i7243d_commands.hpp"
#include "protocols/profiles/i7243d_status.hpp"
#include "tests/fuzz/script.hpp"
#include "tests/fuzz/targets.hpp"
#include "tests/fuzz/targets/quiet_slave_host.hpp"

namespace fieldmux::fuzz {
namespace {

config::Config plant_with(std::string_view endpoint) {
  return config::load_text(fmt::format("can_buses: {{bus: {{driver: virtual}}}}\n"
                                       "images: {{line: {{input_bytes: 512, output_bytes: 512}}}}\n"
                                       "endpoints: {{box: {{bus: bus, image: line, {}}}}}",
                                       endpoint),
                           {})
      .value();
}

// I-7540D

void require_sound(const can::control::Command& command) {
  using namespace can::control;
  if (const auto* set = std::get_if<SetSerial>(&command)) {
    require(serial_reply(set->port, set->line) != error_reply, "a line that was set can be read");
  } else if (const auto* credential = std::get_if<SetCredential>(&command)) {
    require(is_printable(credential->text) && credential_reply(credential->text) != error_reply,
            "a login that was set can be read");
  } else if (const auto* bus = std::get_if<SetCan>(&command)) {
    const std::string again = "99$P1" + can_reply(bus->rate, bus->applied_to({}));
    require(std::get<SetCan>(match_command(again).command.value()).filter == bus->filter,
            "a bus that was set reads back as its command");
  } else if (const auto* registers = std::get_if<SetBitTiming>(&command)) {
    const auto bitrate = can::bitrate_of(registers->timing);
    require(!bitrate || can::bitrate_of(can::bit_timing_of(*bitrate).value()) == bitrate,
            "a bitrate that was set has registers");
  }
}

bool control_i7540d(Script& script) {
  can::control::Splitter splitter;
  TimePoint now{1h};
  bool commanded = false;
  const auto take = [&](const can::control::Request& request) {
    if (request) {
      require_sound(*request);
      commanded = true;
    }
  };
  const std::size_t piece_bytes = 1 + script.below(64);
  const Duration pause = script.pause();
  for (Reader in(script.rest()); in.remaining() > 0; now += pause) {
    std::ranges::for_each(splitter.receive(in.bytes(std::min(piece_bytes, in.remaining())), now),
                          take);
    if (splitter.deadline() == never) {
      require(!splitter.flush(), "nothing waits without a deadline");
    } else if (splitter.deadline() <= now + pause) {
      take(splitter.flush().value());
    }
  }
  return commanded;
}

// GW-7473

bool configure_gw7473(Bytes record) {
  const auto network = gw7473::parse_network(record);
  const auto adapter = gw7473::parse_adapter(record);
  require(!network || std::ranges::equal(encode(*network), record), "a network reads back");
  require(!adapter || std::ranges::equal(encode(*adapter).value(), record),
          "an adapter reads back");
  return network || adapter;
}

// I-7243D

/// With zeros from the script, its fields are sound.
Buffer any_i7243d_command(Script& script) {
  const auto mac = [&] { return script.usually<std::uint8_t>({9, 1, 63}); };
  const auto size = [&] { return script.usually<std::uint16_t>({2, 0, 8, 100, 512}); };
  Buffer command;
  Writer out(command);
  if (script.below(4) == 3) {
    const std::uint8_t code = script.below(4);
    out.u8('$').u8(code);
    if (const std::uint8_t count = code < 2 ? script.below(4) : 0; count > 0) {
      out.u8(script.below(2)).u8(count);
      for (int entry = 0; entry < count; ++entry) {
        out.u16be(size()).u16be(size()).u8(mac()).u8(script.below(5)).u8(code).u8(i7243d::end_mark);
      }
    }
    return command;
  }
  const auto code = script.usually<std::uint8_t>(
      {4, 8, 7, 9, 10, 5, 6, 11, 12, 13, 14, 2, 3, 0x26, 0x27, 0x28, 0x29, 0x2F, 0x49});
  out.u8('@').u8(code).u8('!').u8(mac()).u16be(size()).u16be(size()).u16be(size());
  command.resize(script.one_of({6, 10, 8, 4, 2}));
  return command;
}

void read_i7243d_status(const devicenet::ScanList& list, Script& script) {
  std::map<devicenet::MacId, devicenet::NodeStatus> nodes;
  for (const devicenet::ListedNode& device : list.devices) {
    nodes[device.node.mac] = {static_cast<devicenet::NodeState>(script.below(6)),
                              {static_cast<devicenet::FaultKind>(script.below(9)), "",
                               static_cast<devicenet::Stage>(script.below(8)),
                               static_cast<devicenet::IoKind>(script.below(4))}};
  }
  const i7243d::Exchange exchange{script.u8(), script.flag()};
  const i7243d::Sources sources{list,
                                nodes,
                                {},
                                static_cast<devicenet::AddressState>(script.below(4)),
                                {static_cast<can::BusState>(script.below(5))},
                                [&](auto, auto) { return exchange; }};
  const auto table =
      script.one_of({modbus::Table::input_registers, modbus::Table::holding_registers});
  const modbus::Addresses addresses{
      script.usually<std::uint16_t>({0x2FF, 0x6F0, 0x700, 0x8EF, 0x1500}),
      static_cast<std::uint16_t>(1 + script.below(modbus::max_read_registers))};
  if (i7243d::is_status(table, addresses)) {
    Buffer registers(addresses.bytes(table));
    i7243d::read_status(sources, table, addresses, registers);
  }
}

bool command_i7243d(Script& script) {
  static const config::Config plant = plant_with("type: devicenet_master, mac: 0, devices: []");
  devicenet::ScanList list;
  while (script.next_step()) {
    const auto effect = i7243d::interpret(script.damaged(any_i7243d_command(script)), list);
    require(effect || is_printable(effect.error()), "a refusal is printable");
    list = effect ? effect->list : list;
    if (script.flag()) {
      read_i7243d_status(list, script);
    }
  }
  if (list == devicenet::ScanList{}) {
    return false;
  }
  const auto saved = config::try_changes(plant, config::scan_list_changes("box", list));
  if (saved) {
    for (devicenet::ListedNode& device : list.devices) {
      device.node.yield_outputs_to_poll();
    }
    const devicenet::ScanList& loaded = *saved->find<config::DeviceNetMaster>("box");
    require(loaded.input_map == list.input_map && loaded.output_map == list.output_map,
            "the maps that are saved are those that were commanded");
    require(std::ranges::is_permutation(loaded.devices, list.devices),
            "the devices that are saved are those that were commanded");
  }
  return saved.has_value();
}

// I-7242D

class I7242d : profiles::i7242d::Host {
 public:
  I7242d() { objects_.add_to(router_); }

  bool play(Script& script) {
    bool completed = false;
    while (script.next_step()) {
      router_.serve(script.cip_request({0x65, 0x64}).view());
      const std::uint8_t event = script.below(4);
      if (event == 1 && std::exchange(waiting_, false)) {
        objects_.complete({.outcome = static_cast<modbus::Outcome>(script.below(9)),
                           .pdu = script.pattern(1 + script.below(modbus::max_pdu_bytes))});
        completed = true;
      } else if (event == 2) {
        status_ = {static_cast<modbus::CommandState>(script.below(8)),
                   modbus::Exception{script.u8()}, status_.failures + script.u16(),
                   static_cast<modbus::Trouble>(script.below(10))};
        objects_.status_changed(script.below(2));
      }
    }
    return completed;
  }

 private:
  const modbus::CommandStatus& status(std::size_t) const override { return status_; }
  std::chrono::milliseconds silence() const override { return 40ms; }
  cip::Response set_silence(std::chrono::milliseconds silence) override {
    require(silence >= profiles::i7242d::min_silence, "a silence is long enough");
    return {};
  }
  bool allows(Bytes pdu) override { return pdu[0] != 6; }
  void submit(modbus::UnitId, Buffer pdu) override {
    require(!pdu.empty() && pdu.size() <= modbus::max_pdu_bytes && allows(pdu),
            "a scanner's own request is one that is allowed");
    require(!std::exchange(waiting_, true), "one such request is on the line at a time");
  }
  void alarm_changed(bool raised) override {
    require(std::exchange(raised_, raised) != raised, "an alarm is told when it changes");
  }

  modbus::CommandStatus status_;
  bool waiting_ = false;
  bool raised_ = false;
  cip::Router router_{cip::Status::object_does_not_exist};
  profiles::i7242d::Objects objects_{
      *this, std::vector<profiles::i7242d::Command>{{}, {{}, {modbus::Function::write_coils}}}};
};

// CAN-8x24

class Can8x24 : QuietSlaveHost, can8x24::RackHost {
 public:
  bool play(Script& script) {
    while (script.next_step()) {
      slave_.objects().serve(script.cip_request({0x64, 4}).view());
      if (script.flag()) {
        inputs = script.u8();
        rack_.inputs_changed();
      }
    }
    if (!changed_) {
      return false;
    }
    const auto saved =
        config::try_changes(plant(), {config::can8x24_settings_change("box", *changed_)});
    require(saved.has_value(), "settings that were taken can be saved");
    require(std::ranges::equal(slots_of(*saved), *changed_, {}, &can8x24::Slot::settings,
                               &can8x24::Slot::settings),
            "the settings that are saved are those that were set");
    return true;
  }

 private:
  static const config::Config& plant() {
    static const config::Config plant = plant_with(
        "type: devicenet_slave, mac: 9, profile: can8x24, slots: [87022, 87013, 8055, 87082]");
    return plant;
  }
  static const std::vector<can8x24::Slot>& slots_of(const config::Config& config) {
    return dynamic_cast<config::Can8x24&>(*config.find<config::DeviceNetSlave>("box")->profile)
        .slots;
  }

  bool read_point(const devicenet::DataPoint& point, MutableBytes data) override {
    const bool valid = QuietSlaveHost::read_point(point, data);
    rack_.to_master(point, data);
    return valid;
  }
  bool set_outputs(const devicenet::DataPoint& point, Bytes outputs) override {
    Buffer converted(outputs.begin(), outputs.end());
    rack_.from_master(point, converted);
    return QuietSlaveHost::set_outputs(point, converted);
  }
  bool read_inputs(std::size_t, MutableBytes data) override {
    std::ranges::fill(data, inputs);
    return inputs != 0;
  }
  cip::Response save(const std::vector<can8x24::Slot>& slots) override {
    rack_.apply(changed_.emplace(slots));
    can8x24::SafeValues safe = rack_.safe_values();
    require(devicenet::DataPoint{.pieces = std::move(safe.pieces)}.bytes() == safe.data.size(),
            "safe values fill their outputs");
    return {};
  }
  void explain(const std::string& words) override {
    require(is_printable(words), "a refusal is printable");
  }

  std::optional<std::vector<can8x24::Slot>> changed_;
  devicenet::Slave slave_{*this, plant().find<config::DeviceNetSlave>("box")->wire};
  can8x24::Rack rack_{*this, slave_, slots_of(plant()), true};
};

}  // namespace

bool box_commands(Bytes input) {
  Script script(input);
  switch (script.below(5)) {
    case 0:
      return control_i7540d(script);
    case 1:
      return configure_gw7473(script.rest());
    case 2:
      return command_i7243d(script);
    case 3:
      return I7242d().play(script);
    default:
      return Can8x24().play(script);
  }
}

}  // namespace fieldmux::fuzz
