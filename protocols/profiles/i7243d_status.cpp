#include "protocols/profiles/i7243d_status.hpp"

#include "protocols/devicenet/master/claim.hpp"
#include "protocols/devicenet/predefined_set.hpp"
#include "protocols/profiles/i7243d_commands.hpp"

namespace fieldmux::i7243d {
namespace {

using devicenet::ConnectionSettings;
using devicenet::FaultKind;
using devicenet::IoKind;
using devicenet::IoSize;
using devicenet::ListedNode;
using devicenet::MacId;
using devicenet::NodeState;
using devicenet::NodeStatus;
using devicenet::Stage;

constexpr std::size_t entry_count_at = 0x02FF;
constexpr std::size_t entries_at = 0x0300;
constexpr std::size_t entry_words = 4;
constexpr std::size_t module_at = 0x06F0;
constexpr std::size_t rows_at = 0x0700;
constexpr std::size_t row_words = 11;
constexpr std::size_t choices_at = 0x1500;
constexpr std::size_t macs = devicenet::max_mac + 1;

/// Version 1.00.
constexpr std::uint16_t firmware_version = 0x0100;

enum class ModuleStatus : std::uint16_t {
  no_error = 0,
  no_controller = 1005,
  not_online = 1600,
  bus_error = 2600,
};

enum class DataIn : std::uint8_t {
  no_buffer = 0,
  initial = 1,
  getting = 2,
  ok = 3,
  error = 4,
  timeout = 5,
  attribute_error = 10,
  attribute_timeout = 11,
};

enum class DataOut : std::uint8_t { no_buffer = 0, initial = 1, setting = 2, ok = 3 };

/// The numbers of the appendices for one type of connection. Each `error` is followed by the code
/// for its timeout, and for a size then by the code for a mismatch.
struct Codes {
  // Appendix A. `established` is followed by "establishing" and "un-established".
  std::uint8_t established, rate_set;
  // Appendix B.
  std::uint8_t allocating, exchanging, releasing;
  // Appendix C. Each `error` follows the code for its success.
  std::uint8_t rate_error, io_error, input_size_error, output_size_error;
};

constexpr std::array<Codes, connection_types> codes_by_type{{
    {1, 1, 1, 0, 9, 2, 2, 2, 2},
    {20, 28, 51, 59, 61, 31, 34, 36, 39},
    {10, 16, 31, 38, 37, 21, 24, 26, 26},
    {30, 38, 71, 80, 82, 51, 54, 59, 62},
    {30, 38, 71, 80, 82, 51, 54, 59, 62},
}};
constexpr std::uint8_t waiting_for_io = 7;
constexpr std::uint8_t no_acknowledgement = 41;
constexpr std::uint8_t allocated = 1;
constexpr std::uint8_t allocation_error = 2;
constexpr std::uint8_t watchdog_action_error = 5;
constexpr std::uint8_t attribute_error = 11;
constexpr std::uint8_t acknowledgement_timeout = 58;

struct Progress {
  int status = 0;
  int command = 0;
  int result = 0;
  DataIn in = DataIn::initial;
  DataOut out = DataOut::initial;
};

/// A fault in one I/O connection is that row's result. The node's other rows have none, except
/// that of the explicit connection, which was allocated.
Progress after_fault(const devicenet::Fault& fault, std::optional<IoKind> kind, bool was_heard) {
  const Codes& codes = codes_by_type.at(type_of(kind));
  const bool silent = fault.kind == FaultKind::absent || fault.kind == FaultKind::timed_out;
  const int timeout = silent ? 1 : 0;
  Progress progress{codes.established + 2, codes.allocating};
  progress.in = !was_heard ? DataIn::initial : (silent ? DataIn::timeout : DataIn::error);
  if (fault.stage == Stage::allocation) {
    progress.result = allocation_error + timeout;
  } else if (fault.stage == Stage::identity) {
    progress.result = attribute_error + timeout;
  } else if (fault.stage == Stage::watchdog_action) {
    progress.result = watchdog_action_error + timeout;
  } else if (kind != fault.connection) {
    progress.result = kind ? 0 : allocated;
  } else if (fault.stage == Stage::packet_rate) {
    progress.result = codes.rate_error + timeout;
  } else if (fault.stage == Stage::io) {
    progress.result = codes.io_error + timeout;
    progress.in = silent ? DataIn::timeout : DataIn::error;
  } else if (fault.stage == Stage::acknowledgement) {
    progress.status = no_acknowledgement;
    progress.result = acknowledgement_timeout;
  } else {
    progress.result =
        fault.stage == Stage::input_size ? codes.input_size_error : codes.output_size_error;
    progress.result += fault.kind == FaultKind::wrong_size ? 2 : timeout;
    progress.in = silent ? DataIn::attribute_timeout : DataIn::attribute_error;
  }
  return progress;
}

Progress progress_of(const ListedNode& device, const NodeStatus& status, std::optional<IoKind> kind,
                     Exchange exchange) {
  const Codes& codes = codes_by_type.at(type_of(kind));
  if (exchanges_io(status.state) && !kind) {
    return {device.node.connections.empty() ? waiting_for_io : codes.established, 0, allocated};
  }
  switch (status.state) {
    case NodeState::online:
      return {codes.established, codes.exchanging, codes.io_error - 1,
              exchange.valid ? DataIn::ok : DataIn::error, DataOut::ok};
    case NodeState::starting:
      return {codes.rate_set, codes.exchanging, codes.rate_error - 1, DataIn::getting,
              DataOut::setting};
    case NodeState::connecting:
      if (status.fault.kind == FaultKind::none || status.fault.kind == FaultKind::bus_lost ||
          status.fault.kind == FaultKind::restarted) {
        return {codes.established + 1, codes.allocating};
      }
      return after_fault(status.fault, kind, exchange.at_ms != 0);
    case NodeState::releasing:
      return {codes.established + 2, codes.releasing};
    default:
      return {codes.established + 2};
  }
}

const NodeStatus& status_of(const Sources& sources, MacId mac) {
  static const NodeStatus unknown;
  const auto found = sources.nodes.find(mac);
  return found != sources.nodes.end() ? found->second : unknown;
}

/// The size that was configured, or else the one that the device has told, or else its room.
std::uint16_t size_of(const Sources& sources, MacId mac, const ConnectionSettings& connection,
                      bool of_outputs) {
  const IoSize size = of_outputs ? connection.output : connection.input;
  const bool is_told = size.rule == IoSize::Rule::at_most || size == IoSize{};
  for (const devicenet::ConnectionStatus& told : status_of(sources, mac).connections) {
    if (is_told && told.kind == connection.kind) {
      return static_cast<std::uint16_t>(of_outputs ? told.output_bytes : told.input_bytes);
    }
  }
  return static_cast<std::uint16_t>(size.bytes);
}

void write_row(const Sources& sources, std::size_t index, Writer out) {
  const MacId mac{static_cast<std::uint8_t>(index / connection_types)};
  const std::optional<IoKind> kind = kind_of(index % connection_types);
  const ListedNode* device = sources.list.find(mac);
  const ConnectionSettings* connection = sources.list.find({.mac = mac, .kind = kind});
  if (device == nullptr || (kind && connection == nullptr)) {
    std::ranges::fill(out.extend(2 * row_words), 0xFF);
    return;
  }
  const bool has_outputs = kind && kind != IoKind::strobe;
  const std::uint16_t inputs = kind ? size_of(sources, mac, *connection, false) : 0;
  const std::uint16_t outputs = has_outputs ? size_of(sources, mac, *connection, true) : 0;
  const auto rate = kind ? connection->interval : device->node.explicit_interval;
  const Exchange exchange = sources.exchange(mac, kind);
  const Progress progress = progress_of(*device, status_of(sources, mac), kind, exchange);
  const auto byte = [](auto value) { return static_cast<std::uint8_t>(value); };
  out.u8(mac.value).u8(type_of(kind)).u16be(inputs).u16be(outputs).u32be(exchange.at_ms);
  out.u8(device->stopped ? 0 : 1).u8(byte(progress.status));
  out.u8(byte(progress.command)).u8(byte(progress.result));
  out.u16be(static_cast<std::uint16_t>(rate.count()));
  out.u8(byte(inputs > 0 ? progress.in : DataIn::no_buffer));
  out.u8(byte(outputs > 0 ? progress.out : DataOut::no_buffer));
}

void write_entry(const Sources& sources, const devicenet::MapEntry& entry, bool of_outputs,
                 Writer out) {
  const devicenet::ScanList& list = sources.list;
  const bool is_used = of_outputs ? list.carries_output(entry) : list.carries_input(entry);
  out.u16be(static_cast<std::uint16_t>(entry.at));
  out.u16be(is_used ? size_of(sources, entry.mac, *list.find(entry), of_outputs)
                    : static_cast<std::uint16_t>(entry.bytes));
  out.u8(entry.mac.value).u8(type_of(entry.kind)).u8(of_outputs ? 1 : 0).u8(end_mark);
}

ModuleStatus module_status(const Sources& sources) {
  if (sources.bus.state == can::BusState::down) {
    return ModuleStatus::no_controller;
  }
  if (sources.bus.state == can::BusState::bus_off || sources.bus.state == can::BusState::passive) {
    return ModuleStatus::bus_error;
  }
  return sources.address == devicenet::AddressState::duplicate ? ModuleStatus::not_online
                                                               : ModuleStatus::no_error;
}

void write_module(const Sources& sources, Writer out) {
  const auto* rate = std::ranges::find(bitrates, sources.bus.bitrate);
  out.u8(sources.mac.value);
  out.u8(rate != bitrates.end() ? static_cast<std::uint8_t>(rate - bitrates.begin()) : 0);
  out.u16be(firmware_version).u16be(static_cast<std::uint16_t>(module_status(sources)));
}

void write_choice(const Sources& sources, std::size_t mac, Writer out) {
  const ListedNode* device = sources.list.find(MacId{static_cast<std::uint8_t>(mac)});
  out.u8(device != nullptr ? static_cast<std::uint8_t>(devicenet::choice::explicit_messages |
                                                       io_choice_of(device->node))
                           : 0);
}

}  // namespace

bool is_status(modbus::Table table, modbus::Addresses addresses) {
  const std::size_t end = table == modbus::Table::input_registers
                              ? choices_at + macs / 2
                              : entries_at + entry_words * max_map_entries;
  return addresses.first >= entry_count_at && addresses.end() <= end;
}

void read_status(const Sources& sources, modbus::Table table, modbus::Addresses addresses,
                 MutableBytes out) {
  Buffer record;
  // Copies what the request wants of a run of records. What a record leaves out reads as 0.
  const auto place = [&](std::size_t at, std::size_t bytes, std::size_t count, auto write) {
    const std::size_t first = 2 * std::size_t{addresses.first};
    for (std::size_t index = 0, start = 2 * at; index < count; ++index, start += bytes) {
      const std::size_t from = std::max(start, first);
      const std::size_t to = std::min(start + bytes, first + out.size());
      if (from < to) {
        record.clear();
        write(index, Writer(record));
        record.resize(bytes);
        std::ranges::copy(Bytes(record).subspan(from - start, to - from),
                          out.subspan(from - first).begin());
      }
    }
  };
  const bool of_outputs = table == modbus::Table::holding_registers;
  const devicenet::Map& map = of_outputs ? sources.list.output_map : sources.list.input_map;
  const std::size_t entries = std::min(map.size(), max_map_entries);
  place(entry_count_at, 2, 1,
        [&](std::size_t, Writer to) { to.u16be(static_cast<std::uint16_t>(entries)); });
  place(entries_at, 2 * entry_words, entries,
        [&](std::size_t index, Writer to) { write_entry(sources, map[index], of_outputs, to); });
  place(module_at, 6, 1, [&](std::size_t, Writer to) { write_module(sources, to); });
  place(rows_at, 2 * row_words, macs * connection_types,
        [&](std::size_t index, Writer to) { write_row(sources, index, to); });
  place(choices_at, 1, macs, [&](std::size_t mac, Writer to) { write_choice(sources, mac, to); });
}

}  // namespace fieldmux::i7243d
