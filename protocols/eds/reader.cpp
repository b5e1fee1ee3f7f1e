#include <fmt/core.h>

#include <algorithm>

#include "protocols/cip/epath.hpp"
#include "protocols/eds/masks.hpp"
#include "protocols/eds/references.hpp"
#include "protocols/eds/sheet.hpp"

namespace fieldmux::eds {
namespace {

constexpr std::size_t max_connections = 1024;

template <class Integer>
Integer integer(const Entry& entry, std::size_t index, std::string_view what,
                std::int64_t most = std::numeric_limits<Integer>::max()) {
  return static_cast<Integer>(entry.integer(index, what, 0, most));
}

/// A second field would be the rest of a number that has a thousands separator.
template <class Integer>
Integer only_integer(const Entry& entry, std::int64_t most = std::numeric_limits<Integer>::max()) {
  if (entry.at(1).given()) {
    entry.reject(1, "second field", "one number only");
  }
  return integer<Integer>(entry, 0, "value", most);
}

std::string text_in(const SheetSection& section, std::string_view key) {
  const Entry* entry = section.find(key);
  return entry != nullptr ? entry->at(0).text : "";
}

cip::Identity read_identity(const SheetSection& device) {
  return {.vendor = only_integer<std::uint16_t>(device.require("VendCode")),
          .device_type = only_integer<std::uint16_t>(device.require("ProdType")),
          .product_code = only_integer<std::uint16_t>(device.require("ProdCode")),
          .revision = {only_integer<std::uint8_t>(device.require("MajRev"), 127),
                       only_integer<std::uint8_t>(device.require("MinRev"))},
          .name = text_in(device, "ProdName")};
}

/// The instances and connection points of a path that names only assemblies.
std::optional<std::vector<std::uint16_t>> assemblies_in(Bytes path) {
  constexpr auto assembly_class = static_cast<std::uint32_t>(cip::ClassId::assembly);
  constexpr std::uint32_t data_attribute = 3;
  const auto segments = cip::parse_epath(path);
  if (!segments) {
    return std::nullopt;
  }
  std::vector<std::uint16_t> instances;
  bool has_class = false;
  for (const cip::Segment& segment : *segments) {
    if (std::holds_alternative<cip::ElectronicKey>(segment)) {
      continue;
    }
    const auto* logical = std::get_if<cip::LogicalSegment>(&segment);
    if (logical == nullptr) {
      return std::nullopt;
    }
    const bool is_point =
        logical->kind == cip::Logical::instance || logical->kind == cip::Logical::connection_point;
    if (logical->kind == cip::Logical::class_id && logical->value == assembly_class) {
      has_class = true;
    } else if (is_point && has_class && logical->value <= UINT16_MAX) {
      instances.push_back(static_cast<std::uint16_t>(logical->value));
    } else if (logical->kind != cip::Logical::attribute || logical->value != data_attribute) {
      return std::nullopt;
    }
  }
  return instances;
}

std::map<unsigned, DeviceNetIo::Data> read_data(const SheetSection& section,
                                                std::string_view prefix,
                                                const References& references) {
  std::map<unsigned, DeviceNetIo::Data> all;
  for (const auto& [number, entry] : section.numbered(prefix)) {
    DeviceNetIo::Data& data = all[number];
    data.assembly = {.bytes = integer<std::uint16_t>(*entry, 0, "size"), .name = entry->at(3).text};
    data.suits = integer<KindMask>(*entry, 2, "mask of connections");
    try {
      data.path = references.path(*entry, 5);
      const auto instances = assemblies_in(data.path);
      data.assembly.instance = instances && instances->size() == 1 ? instances->front() : 0;
    } catch (const Unsupported&) {
      // A master needs only the size.
      data.assembly.instance = 0;
    }
  }
  return all;
}

unsigned read_choice(const Entry& info, std::size_t index, std::string_view prefix,
                     const std::map<unsigned, DeviceNetIo::Data>& all) {
  const unsigned number = integer<std::uint16_t>(info, index, fmt::format("default {}", prefix));
  if (number != 0 && !all.contains(number)) {
    throw Broken(
        info.at(index).line,
        fmt::format("{} refers to {}{}, which the file does not define", info.key, prefix, number));
  }
  return number;
}

DeviceNetIo read_devicenet(const SheetSection& section, const References& references) {
  DeviceNetIo io{.inputs = read_data(section, "Input", references),
                 .outputs = read_data(section, "Output", references)};
  const Entry* defaults = section.find("Default");
  io.defaults = defaults != nullptr ? only_integer<KindMask>(*defaults) : 0;
  for (std::size_t index = 0; index < info_keys.size(); ++index) {
    const auto kind = static_cast<devicenet::IoKind>(index);
    if (const Entry* info = section.find(info_keys[index])) {
      io.connections[kind] = {integer<KindMask>(*info, 0, "mask of connections"),
                              read_choice(*info, 1, "Input", io.inputs),
                              read_choice(*info, 2, "Output", io.outputs), info->line};
    } else if (defaults != nullptr && (io.defaults & mask_of(kind)) != 0) {
      throw Broken(defaults->line, fmt::format("Default asks for {}, but there is no {}",
                                               name_of(kind), info_keys[index]));
    }
  }
  if (io.connections.empty()) {
    throw Broken(section.line, "[IO_Info] offers no poll, strobe, cos or cyclic connection");
  }
  return io;
}

class ConnectionReader {
 public:
  ConnectionReader(const Entry& entry, References& references)
      : entry_(entry), references_(references) {}

  EnipConnection read(unsigned number) {
    if (entry_.fields.size() <= path_field) {
      throw Broken(entry_.line, fmt::format("{} has {} fields; expected {}", entry_.key,
                                            entry_.fields.size(), path_field + 1));
    }
    if (!entry_.at(path_field).quoted) {
      entry_.reject(path_field, "path", "hex bytes in quotes");
    }
    connection_ = {.number = number, .name = entry_.at(name_field).text, .line = entry_.line};
    try {
      read_transport();
      connection_.output = read_direction(output_fields, output_bits, "output size");
      connection_.input = read_direction(input_fields, input_bits, "input size");
      read_path();
      read_rpi(output_fields);
      read_rpi(input_fields);
      read_config(config_fields);
      read_config(config_fields + 2);
    } catch (const Unsupported& reason) {
      connection_.unsupported = reason.what();
    }
    return connection_;
  }

 private:
  /// Each direction has an RPI, a size and a format. Two configurations have a size and a format.
  static constexpr std::size_t output_fields = 2;
  static constexpr std::size_t input_fields = 5;
  static constexpr std::size_t config_fields = 8;
  static constexpr std::size_t name_field = 12;
  static constexpr std::size_t path_field = 14;

  void read_transport() {
    using Type = EnipConnection::Type;
    const auto mask = integer<std::uint32_t>(entry_, 0, "trigger and transport mask");
    parameters_ = integer<std::uint32_t>(entry_, 1, "mask of connection parameters");
    if ((mask & transport::class_1) == 0 || (mask & transport::cyclic) == 0) {
      throw Unsupported("it is not cyclic class 1 I/O");
    }
    if ((mask & transport::exclusive_owner) != 0) {
      connection_.type = Type::exclusive_owner;
    } else if ((mask & (transport::input_only | transport::listen_only)) != 0) {
      connection_.type = (mask & transport::input_only) != 0 ? Type::input_only : Type::listen_only;
    } else {
      throw Unsupported("it is not exclusive owner, input only or listen only");
    }
    connection_.unicast = (parameters_ & input_bits.unicast) != 0;
    connection_.multicast = (parameters_ & input_bits.multicast) != 0;
    if ((parameters_ & output_bits.unicast) == 0 ||
        !(connection_.unicast || connection_.multicast)) {
      throw Unsupported("it does not offer unicast outputs with unicast or multicast inputs");
    }
  }

  EnipConnection::Direction read_direction(std::size_t first, const DirectionBits& bits,
                                           std::string_view what) {
    const auto format = static_cast<Format>(parameters_ >> bits.format_shift & 7);
    if (format > Format::empty_is_idle && format != Format::heartbeat &&
        format != Format::run_idle) {
      throw Unsupported("its data has a safety or unknown header");
    }
    const bool only_reads = connection_.type != EnipConnection::Type::exclusive_owner;
    const bool may_be_empty = only_reads && first == output_fields;
    if (format == Format::heartbeat) {
      return {.heartbeat = true};
    }
    const auto size = references_.size(entry_, first + 1, what);
    if (!size && !may_be_empty) {
      entry_.reject(first + 1, what, "a size or a format");
    }
    const Setting bytes = size.value_or(Setting{});
    return {.assembly = {.bytes = static_cast<std::uint16_t>(bytes.value)},
            .run_idle_header = format == Format::run_idle,
            .heartbeat = may_be_empty && bytes.value == 0 && format != Format::run_idle,
            .adjustable = bytes.least != bytes.most};
  }

  void read_path() {
    const Buffer path = references_.path(entry_, path_field);
    if (path.size() % 2 != 0) {
      entry_.reject(path_field, "path", "an even number of bytes");
    }
    const auto instances = assemblies_in(path);
    if (!instances || instances->size() < 2 || instances->size() > 3) {
      throw Unsupported(fmt::format("its path {} does not name an output and an input assembly",
                                    shown(entry_.at(path_field).text)));
    }
    // An instance and then one connection point are a configuration and one assembly.
    constexpr std::uint8_t width_bits = 3;
    if (instances->size() == 2 && path.size() > 4 &&
        (path[2] & ~width_bits) == static_cast<int>(cip::Logical::instance)) {
      throw Unsupported(
          fmt::format("its path {} leaves out a direction", shown(entry_.at(path_field).text)));
    }
    if (instances->size() == 3) {
      connection_.config_instance = instances->front();
    }
    connection_.output.assembly.instance = (*instances)[instances->size() - 2];
    connection_.input.assembly.instance = instances->back();
  }

  /// One RPI serves both directions, so the slower one decides.
  void read_rpi(std::size_t index) {
    using std::chrono::microseconds;
    const auto given = references_.setting(entry_, index, "RPI", UINT32_MAX);
    if (given &&
        microseconds(given->value) > connection_.rpi.value_or(EnipConnection::Rpi{}).usual) {
      connection_.rpi = {microseconds(given->least), microseconds(given->most),
                         microseconds(given->value)};
    }
  }

  void read_config(std::size_t index) {
    const std::size_t bytes =
        references_.size(entry_, index, "config size").value_or(Setting{}).value;
    if (bytes == 0) {
      return;
    }
    if (connection_.config_data.size() + bytes > cip::max_path_bytes) {
      throw Unsupported(fmt::format("its {} bytes of config data do not fit a path", bytes));
    }
    if (!entry_.at(index + 1).given()) {
      throw Unsupported(fmt::format("the file gives no values for its {} bytes of config", bytes));
    }
    Writer(connection_.config_data).bytes(references_.data(entry_, index + 1, bytes));
  }

  const Entry& entry_;
  References& references_;
  EnipConnection connection_;
  std::uint32_t parameters_ = 0;
};

EnipIo read_enip(const SheetSection& section, References& references) {
  EnipIo io;
  for (const auto& [number, entry] : section.numbered("Connection")) {
    if (io.connections.size() == max_connections) {
      throw Broken(entry->line, fmt::format("there are more than {} connections", max_connections));
    }
    io.connections.push_back(ConnectionReader(*entry, references).read(number));
  }
  if (io.connections.empty()) {
    throw Broken(section.line, "[Connection Manager] offers no connection");
  }
  return io;
}

/// Older DeviceNet files have no classification.
bool is_devicenet(const Document& document) {
  const SheetSection* classification = document.find("Device Classification");
  const auto classes = classification != nullptr ? classification->numbered("Class")
                                                 : std::map<unsigned, const Entry*>{};
  for (const auto& numbered : classes) {
    const std::string network = lower_case(numbered.second->at(0).text);
    if (network == "devicenet" || network.starts_with("ethernetip")) {
      return network == "devicenet";
    }
  }
  const bool has_io_info = document.find("IO_Info") != nullptr;
  if (!classes.empty() && !has_io_info) {
    classes.begin()->second->reject(0, "network", "DeviceNet or EtherNetIP");
  }
  if (!has_io_info && document.find("Connection Manager") == nullptr) {
    throw Broken(document.last_line,
                 "the file ends without an [IO_Info] or a [Connection Manager] section");
  }
  return has_io_info;
}

}  // namespace

tl::expected<Sheet, TextProblem> read_sheet(std::string_view bytes) {
  const bool is_too_large = bytes.size() > max_file_bytes;
  const auto text = decode_text(bytes.substr(0, max_file_bytes));
  if (is_too_large) {
    const int line =
        text ? static_cast<int>(std::ranges::count(*text, '\n')) + 1 : text.error().line;
    return tl::unexpected(
        TextProblem{line, fmt::format("the file is over the limit of {} bytes", max_file_bytes)});
  }
  if (!text) {
    return tl::unexpected(text.error());
  }
  try {
    const Document document = parse_document(*text);
    References references(document);
    const SheetSection& device = document.require("Device");
    Sheet sheet{.identity = read_identity(device),
                .vendor_name = text_in(device, "VendName"),
                .remarks = document.remarks};
    if (has_code_page(bytes)) {
      const auto first = std::ranges::find_if(*text, [](char one) { return (one & 0x80) != 0; });
      sheet.remarks.push_back({static_cast<int>(std::count(text->begin(), first, '\n')) + 1,
                               "not UTF-8, so names are read as Windows-1252"});
    }
    if (is_devicenet(document)) {
      sheet.io = read_devicenet(document.require("IO_Info"), references);
    } else {
      sheet.io = read_enip(document.require("Connection Manager"), references);
    }
    return sheet;
  } catch (const Broken& broken) {
    return tl::unexpected(TextProblem{broken.line, broken.what()});
  }
}

}  // namespace fieldmux::eds
