#include "protocols/profiles/i7243d_commands.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace fieldmux::i7243d {
namespace {

using devicenet::ConnectionSettings;
using devicenet::IoKind;
using devicenet::IoSize;
using devicenet::ListedNode;
using devicenet::MacId;
using devicenet::MapEntry;
using std::chrono::milliseconds;

constexpr std::size_t entry_bytes = 8;
constexpr std::size_t max_entries_per_command = 29;

/// One command while it is read and tried on a copy of the list. Only its first mistake is kept.
class Draft {
 public:
  Draft(Bytes arguments, Effect& effect) : in_(arguments), effect_(effect) {}

  const std::optional<std::string>& mistake() const { return mistake_; }

  void reset() { effect_.resets = true; }
  void set_master_mac() { effect_.master_mac = read_subject(); }

  void set_bitrate() {
    expect("the separator", '!');
    const std::size_t code = at_most("the baud rate code", in_.u8(), bitrates.size() - 1);
    effect_.bitrate = bitrates.at(code);
  }

  void add_device() {
    const ListedNode added{{.mac = read_subject(), .explicit_interval = milliseconds(in_.u16be())},
                           true};
    const ListedNode* listed = effect_.list.find(added.node.mac);
    if (listed == nullptr) {
      effect_.list.devices.push_back(added);
    } else if (listed->node.explicit_interval != added.node.explicit_interval) {
      refuse(fmt::format("node {} is listed already, with another EPR", added.node.mac.value));
    }
  }

  void remove_device() {
    if (const ListedNode* device = read_device()) {
      erase(device->node.mac);
    }
  }

  void remove_connection() {
    ListedNode* device = read_device();
    const std::optional<IoKind> kind = read_kind();
    expect("the end mark", end_mark);
    if (device == nullptr) {
      return;
    }
    auto& connections = device->node.connections;
    if (!kind && connections.empty()) {
      erase(device->node.mac);
    } else if (!kind) {
      refuse("I/O connections need the explicit connection; remove them first");
    } else if (std::erase_if(connections, [&](auto& other) { return other.kind == kind; }) == 0) {
      refuse_missing(*device, *kind);
    }
  }

  /// A repeat of the same command is harmless, so that a client may retry.
  template <IoKind kind>
  void add_connection() {
    ListedNode* device = read_device();
    if (device == nullptr) {
      return;
    }
    const ConnectionSettings* existing = device->node.find(kind);
    ConnectionSettings added = existing != nullptr ? *existing : ConnectionSettings{.kind = kind};
    read_connection(added);
    if (existing == nullptr) {
      device->node.connections.push_back(added);
      std::ranges::sort(device->node.connections, {}, &ConnectionSettings::kind);
    } else if (added.input.bytes != existing->input.bytes || added.interval != existing->interval ||
               added.output.bytes != existing->output.bytes) {
      refuse(fmt::format("node {} has another {} connection already; update that one",
                         device->node.mac.value, name_of(kind)));
    }
    check(device->node);
  }

  template <IoKind kind>
  void update_connection() {
    ListedNode* device = read_device();
    if (device == nullptr) {
      return;
    }
    const auto found = std::ranges::find(device->node.connections, kind, &ConnectionSettings::kind);
    if (found == device->node.connections.end()) {
      return refuse_missing(*device, kind);
    }
    read_connection(*found);
    check(device->node);
  }

  template <bool stopped>
  void stop_device() {
    if (ListedNode* device = read_device()) {
      device->stopped = stopped;
    }
  }

  template <bool stopped>
  void stop_all() {
    for (ListedNode& device : effect_.list.devices) {
      device.stopped = stopped;
    }
  }

  void clear_devices() { effect_.list.devices.clear(); }

  template <bool of_outputs>
  void clear_map() {
    map(of_outputs).clear();
    effect_.clears_outputs = of_outputs;
  }

  template <bool of_outputs>
  void set_map() {
    if (at_most("the fragment byte", in_.u8(), 1) == 0) {
      clear_map<of_outputs>();
    }
    const std::size_t count = in_.u8();
    if (count < 1 || count > max_entries_per_command || in_.remaining() != count * entry_bytes) {
      return refuse(fmt::format("expected 1 to {} entries of {} bytes, not {} in {} bytes",
                                max_entries_per_command, entry_bytes, count, in_.remaining()));
    }
    while (in_.remaining() > 0) {
      map(of_outputs).push_back(read_entry(of_outputs));
    }
    at_most("the number of entries", map(of_outputs).size(), max_map_entries);
  }

 private:
  void refuse(std::string words) {
    if (!mistake_) {
      mistake_ = std::move(words);
    }
  }

  void refuse_missing(const ListedNode& device, IoKind kind) {
    refuse(fmt::format("node {} has no {} connection", device.node.mac.value, name_of(kind)));
  }

  void expect(std::string_view what, std::uint8_t wanted) {
    if (const std::uint8_t found = in_.u8(); found != wanted) {
      refuse(fmt::format("{} is 0x{:02X}, not 0x{:02X}", what, found, wanted));
    }
  }

  /// A value that is refused becomes 0.
  std::size_t at_most(std::string_view what, std::size_t value, std::size_t max) {
    if (value > max) {
      refuse(fmt::format("{} is {}, the limit is {}", what, value, max));
    }
    return value > max ? 0 : value;
  }

  MacId read_mac() {
    return {static_cast<std::uint8_t>(at_most("the MAC ID", in_.u8(), devicenet::max_mac))};
  }

  std::optional<IoKind> read_kind() {
    return kind_of(at_most("the connection type", in_.u8(), connection_types - 1));
  }

  MacId read_subject() {
    expect("the separator", '!');
    return read_mac();
  }

  ListedNode* read_device() {
    const MacId mac = read_subject();
    for (ListedNode& device : effect_.list.devices) {
      if (device.node.mac == mac) {
        return &device;
      }
    }
    refuse(fmt::format("node {} is not in the scan list", mac.value));
    return nullptr;
  }

  void read_connection(ConnectionSettings& connection) {
    const auto read_size = [this] {
      return IoSize::exactly(at_most("the data length", in_.u16be(), area_bytes));
    };
    connection.input = read_size();
    if (connection.kind != IoKind::strobe) {
      connection.output = read_size();
    }
    connection.interval = milliseconds(in_.u16be());
  }

  MapEntry read_entry(bool of_outputs) {
    const MapEntry entry{at_most("the start address", in_.u16be(), area_bytes - 1), in_.u16be(),
                         read_mac(), read_kind()};
    at_most("the end of an entry", entry.at + entry.bytes, area_bytes);
    expect("the data type", of_outputs ? 1 : 0);
    expect("the end mark", end_mark);
    return entry;
  }

  void check(devicenet::NodeSettings node) {
    node.yield_outputs_to_poll();
    if (auto mistake = find_mistake(node)) {
      refuse(std::move(*mistake));
    }
  }

  void erase(MacId mac) {
    std::erase_if(effect_.list.devices, [&](auto& device) { return device.node.mac == mac; });
  }

  devicenet::Map& map(bool of_outputs) {
    return of_outputs ? effect_.list.output_map : effect_.list.input_map;
  }

  Reader in_;
  Effect& effect_;
  std::optional<std::string> mistake_;
};

struct Command {
  std::uint8_t lead;
  std::uint8_t code;
  std::string_view name;
  /// With the two bytes above. Nothing when the command tells its own size.
  std::optional<std::size_t> bytes;
  void (Draft::*run)();
};

constexpr std::array<Command, 23> commands{{
    {'@', 0x2F, "DNM_Reset", 2, &Draft::reset},
    {'@', 0x02, "DNM_SetMasterMACID", 4, &Draft::set_master_mac},
    {'@', 0x03, "DNM_SetBaudRate", 4, &Draft::set_bitrate},
    {'@', 0x04, "DNM_AddDevice", 6, &Draft::add_device},
    {'@', 0x05, "DNM_RemoveDevice", 4, &Draft::remove_device},
    {'@', 0x06, "DNM_RemoveIOConnection", 6, &Draft::remove_connection},
    {'@', 0x07, "DNM_ConfigBitStrobe", 8, &Draft::add_connection<IoKind::strobe>},
    {'@', 0x08, "DNM_ConfigPoll", 10, &Draft::add_connection<IoKind::poll>},
    {'@', 0x09, "DNM_ConfigCOS", 10, &Draft::add_connection<IoKind::cos>},
    {'@', 0x0A, "DNM_ConfigCyclic", 10, &Draft::add_connection<IoKind::cyclic>},
    {'@', 0x0B, "DNM_StartDevice", 4, &Draft::stop_device<false>},
    {'@', 0x0C, "DNM_StopDevice", 4, &Draft::stop_device<true>},
    {'@', 0x0D, "DNM_StartAllDevice", 2, &Draft::stop_all<false>},
    {'@', 0x0E, "DNM_StopAllDevice", 2, &Draft::stop_all<true>},
    {'@', 0x49, "DNM_ClearAllConfig", 2, &Draft::clear_devices},
    {'@', 0x26, "DNM_UpdateBitStrobeConfig", 8, &Draft::update_connection<IoKind::strobe>},
    {'@', 0x27, "DNM_UpdatePollConfig", 10, &Draft::update_connection<IoKind::poll>},
    {'@', 0x28, "DNM_UpdateCOSConfig", 10, &Draft::update_connection<IoKind::cos>},
    {'@', 0x29, "DNM_UpdateCyclicConfig", 10, &Draft::update_connection<IoKind::cyclic>},
    {'$', 0x00, "Set_Input_Data_Area", std::nullopt, &Draft::set_map<false>},
    {'$', 0x01, "Set_Output_Data_Area", std::nullopt, &Draft::set_map<true>},
    {'$', 0x02, "Clear_All_Input_Data_Area", 2, &Draft::clear_map<false>},
    {'$', 0x03, "Clear_All_Output_Data_Area", 2, &Draft::clear_map<true>},
}};

}  // namespace

tl::expected<Effect, std::string> interpret(Bytes command, const devicenet::ScanList& list) {
  Reader in(command);
  const std::uint8_t lead = in.u8();
  const std::uint8_t code = in.u8();
  const auto* known = std::ranges::find_if(
      commands, [&](const Command& other) { return other.lead == lead && other.code == code; });
  if (!in.ok() || known == commands.end()) {
    return tl::unexpected(fmt::format("no command starts with {:02X} {:02X}", lead, code));
  }
  if (known->bytes && command.size() != *known->bytes) {
    return tl::unexpected(
        fmt::format("{} has {} bytes, not {}", known->name, *known->bytes, command.size()));
  }
  Effect effect{known->name, list};
  Draft draft(in.rest(), effect);
  (draft.*known->run)();
  if (draft.mistake()) {
    return tl::unexpected(fmt::format("{}: {}", known->name, *draft.mistake()));
  }
  return effect;
}

}  // namespace fieldmux::i7243d
