#include <fmt/core.h>

#include <utility>

#include "protocols/cip/epath.hpp"
#include "protocols/eds/masks.hpp"
#include "protocols/eds/sheet.hpp"

namespace fieldmux::eds {
namespace {

using cip::Logical;
using cip::LogicalSegment;

constexpr LogicalSegment assembly_class{Logical::class_id,
                                        static_cast<std::uint32_t>(cip::ClassId::assembly)};

std::string in_quotes(std::string_view text) {
  std::string out = "\"";
  for (const char one : text) {
    if (static_cast<unsigned char>(one) < ' ') {
      out += fmt::format("\\x{:02X}", static_cast<int>(one));
    } else {
      out += one == '"' || one == '\\' ? "\\" : "";
      out += one;
    }
  }
  return out + '"';
}

Buffer data_path(std::uint16_t instance) {
  return cip::encode_epath({assembly_class, LogicalSegment{Logical::instance, instance},
                            LogicalSegment{Logical::attribute, 3}});
}

class Text {
 public:
  void line(std::string_view text) { text_.append(text).append("\r\n"); }
  void section(std::string_view name) { line(fmt::format("\r\n[{}]", name)); }
  template <class Value>
  void entry(std::string_view key, const Value& value) {
    line(fmt::format("    {} = {};", key, value));
  }
  /// One line for each group of fields, with what they mean beside it.
  void table(std::string_view key, const std::vector<std::pair<std::string, std::string>>& rows) {
    line(fmt::format("    {} =", key));
    for (const auto& row : rows) {
      const std::string fields = row.first + (&row == &rows.back() ? ';' : ',');
      line(row.second.empty() ? "        " + fields
                              : fmt::format("        {:<32} $ {}", fields, row.second));
    }
  }
  std::string take() { return std::move(text_); }

 private:
  std::string text_;
};

void write_file_section(Text& out, const Sheet& sheet, std::chrono::sys_seconds created) {
  const auto midnight = std::chrono::floor<std::chrono::days>(created);
  const std::chrono::year_month_day day(midnight);
  const std::chrono::hh_mm_ss time(created - midnight);
  out.section("File");
  out.entry("DescText", in_quotes(sheet.identity.name));
  for (const std::string event : {"Create", "Mod"}) {
    out.entry(event + "Date",
              fmt::format("{:02}-{:02}-{:04}", static_cast<unsigned>(day.month()),
                          static_cast<unsigned>(day.day()), static_cast<int>(day.year())));
    out.entry(event + "Time", fmt::format("{:02}:{:02}:{:02}", time.hours().count(),
                                          time.minutes().count(), time.seconds().count()));
  }
  out.entry("Revision", "1.0");
}

void write_device(Text& out, const Sheet& sheet) {
  const cip::Identity& identity = sheet.identity;
  out.section("Device");
  out.entry("VendCode", identity.vendor);
  out.entry("VendName", in_quotes(sheet.vendor_name));
  out.entry("ProdType", identity.device_type);
  out.entry("ProdTypeStr",
            in_quotes(identity.device_type == cip::Identity{}.device_type ? "Communications Adapter"
                                                                          : "Generic Device"));
  out.entry("ProdCode", identity.product_code);
  out.entry("MajRev", identity.revision.major);
  out.entry("MinRev", identity.revision.minor);
  out.entry("ProdName", in_quotes(identity.name));
  out.entry("Catalog", in_quotes(identity.name));
  out.section("Device Classification");
  out.entry("Class1", std::holds_alternative<DeviceNetIo>(sheet.io) ? "DeviceNet" : "EtherNetIP");
}

std::string mask_text(KindMask mask) { return fmt::format("0x{:04X}", mask); }

void write_data(Text& out, std::string_view prefix,
                const std::map<unsigned, DeviceNetIo::Data>& all) {
  for (const auto& [number, data] : all) {
    out.table(fmt::format("{}{}", prefix, number),
              {{fmt::format("{}, 0", data.assembly.bytes), "bytes, and all bits count"},
               {mask_text(data.suits), "the connections that it suits"},
               {in_quotes(data.assembly.name), "name"},
               {fmt::format("{}, \"{}\"", data.path.size(), to_hex(data.path)), "path"},
               {"\"\"", "help"}});
  }
}

void write_io(Text& out, const DeviceNetIo& io) {
  out.section("IO_Info");
  out.entry("Default", mask_text(io.defaults));
  for (const auto& [kind, connection] : io.connections) {
    out.table(
        info_keys.at(static_cast<std::size_t>(kind)),
        {{mask_text(connection.combines_with), "may be combined with"},
         {fmt::format("{}, {}", connection.input, connection.output), "default input and output"}});
  }
  write_data(out, "Input", io.inputs);
  write_data(out, "Output", io.outputs);
}

/// Param1 is a byte of any assembly; a connection's RPI is the parameter after its own number.
void write_params(Text& out, const EnipIo& io) {
  const auto param = [&out](unsigned number, std::string_view kind, const std::string& range) {
    out.table(fmt::format("Param{}", number), {{"0, , , 0x0000", "no path"},
                                               {std::string(kind), "type, size, name, unit, help"},
                                               {range, "minimum, maximum, default"},
                                               {", , , , , , , , ", "no scaling"}});
  };
  out.section("Params");
  param(1, R"(0xC6, 1, "Data", "", "")", "0, 255, 0");
  for (const EnipConnection& connection : io.connections) {
    if (const auto& rpi = connection.rpi) {
      param(connection.number + 1, R"(0xC8, 4, "RPI", "us", "")",
            fmt::format("{}, {}, {}", rpi->least.count(), rpi->most.count(), rpi->usual.count()));
    }
  }
}

/// `members` has one text for each byte.
void write_assembly(Text& out, const Assembly& assembly, bool settable,
                    const std::vector<std::string>& members) {
  constexpr std::size_t members_in_a_row = 8;
  std::vector<std::pair<std::string, std::string>> rows{
      {in_quotes(assembly.name), "name"},
      {in_quotes(to_hex(data_path(assembly.instance))), "path"},
      {fmt::format("{}, 0x{:04X}, , ", members.size(), settable ? 1 : 0), "bytes, descriptor"}};
  for (std::size_t index = 0; index < members.size(); ++index) {
    if (index % members_in_a_row == 0) {
      rows.emplace_back("8," + members[index], "");
    } else {
      rows.back().first += ", 8," + members[index];
    }
  }
  out.table(fmt::format("Assem{}", assembly.instance), rows);
}

void write_assemblies(Text& out, const EnipIo& io) {
  out.section("Assembly");
  out.entry("Object_Name", in_quotes("Assembly Object"));
  out.entry("Object_Class_Code", "0x04");
  std::map<std::uint16_t, bool> written;
  const auto write_data = [&](const Assembly& assembly, bool settable) {
    if (assembly.bytes > 0 && !std::exchange(written[assembly.instance], true)) {
      write_assembly(out, assembly, settable, std::vector<std::string>(assembly.bytes, "Param1"));
    }
  };
  for (const EnipConnection& connection : io.connections) {
    write_data(connection.input.assembly, false);
    write_data(connection.output.assembly, true);
    if (!connection.config_data.empty() &&
        !std::exchange(written[*connection.config_instance], true)) {
      std::vector<std::string> constants;
      constants.reserve(connection.config_data.size());
      for (const std::uint8_t byte : connection.config_data) {
        constants.push_back(std::to_string(byte));
      }
      write_assembly(out, {.instance = *connection.config_instance, .name = "Configuration"}, true,
                     constants);
    }
  }
  for (const Assembly& assembly : io.other_inputs) {
    write_data(assembly, false);
  }
}

std::uint32_t bits_for(const EnipConnection::Direction& direction, const DirectionBits& bits) {
  const Format format = direction.heartbeat         ? Format::heartbeat
                        : direction.run_idle_header ? Format::run_idle
                                                    : Format::plain;
  return bits.fixed_size | bits.scheduled | static_cast<std::uint32_t>(format) << bits.format_shift;
}

std::string size_and_format(std::size_t bytes, std::uint16_t instance) {
  return bytes > 0 ? fmt::format("{}, Assem{}", bytes, instance) : "0, ";
}

void write_connection(Text& out, const EnipConnection& connection) {
  constexpr std::array types = {transport::exclusive_owner, transport::input_only,
                                transport::listen_only};
  const std::uint32_t mask = transport::class_1 | transport::cyclic | transport::change_of_state |
                             types.at(static_cast<std::size_t>(connection.type));
  const std::uint32_t parameters = bits_for(connection.output, output_bits) | output_bits.unicast |
                                   bits_for(connection.input, input_bits) |
                                   (connection.unicast ? input_bits.unicast : 0) |
                                   (connection.multicast ? input_bits.multicast : 0);
  const std::string rpi = connection.rpi ? fmt::format("Param{}, ", connection.number + 1) : ", ";
  const Assembly& output = connection.output.assembly;
  const Assembly& input = connection.input.assembly;
  cip::Epath path{assembly_class};
  if (connection.config_instance) {
    path.emplace_back(LogicalSegment{Logical::instance, *connection.config_instance});
  }
  path.emplace_back(LogicalSegment{Logical::connection_point, output.instance});
  path.emplace_back(LogicalSegment{Logical::connection_point, input.instance});
  out.table(
      fmt::format("Connection{}", connection.number),
      {{fmt::format("0x{:08X}", mask), "trigger and transport"},
       {fmt::format("0x{:08X}", parameters), "connection parameters"},
       {rpi + size_and_format(output.bytes, output.instance), "O->T RPI, size, format"},
       {rpi + size_and_format(input.bytes, input.instance), "T->O RPI, size, format"},
       {", ", "config 1 size, format"},
       {size_and_format(connection.config_data.size(), connection.config_instance.value_or(0)),
        "config 2 size, format"},
       {in_quotes(connection.name) + ", \"\"", "name, help"},
       {in_quotes(to_hex(cip::encode_epath(path))), "path"}});
}

void write_io(Text& out, const EnipIo& io) {
  write_params(out, io);
  write_assemblies(out, io);
  out.section("Connection Manager");
  out.entry("Object_Name", in_quotes("Connection Manager Object"));
  out.entry("Object_Class_Code", "0x06");
  for (const EnipConnection& connection : io.connections) {
    write_connection(out, connection);
  }
  out.section("Capacity");
  out.entry("MaxIOConnections", io.max_io_connections);
  out.entry("MaxMsgConnections", io.max_message_connections);
}

}  // namespace

std::string write_sheet(const Sheet& sheet, std::chrono::sys_seconds created) {
  Text out;
  out.line("$ Written by fieldmux, which has no ODVA vendor ID or certification.");
  write_file_section(out, sheet, created);
  write_device(out, sheet);
  std::visit([&out](const auto& io) { write_io(out, io); }, sheet.io);
  return out.take();
}

}  // namespace fieldmux::eds
