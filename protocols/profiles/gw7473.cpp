#include "protocols/profiles/gw7473.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace fieldmux::gw7473 {
namespace {

constexpr std::array<std::uint32_t, 7> bauds{2400, 4800, 9600, 19'200, 38'400, 57'600, 115'200};
constexpr std::array parities{serial::Parity::none, serial::Parity::odd, serial::Parity::even};
constexpr std::uint8_t max_net_id = 247;

auto wrong_length(Bytes record, std::size_t wanted) {
  return tl::unexpected(fmt::format("the record has {} bytes, not {}", record.size(), wanted));
}

template <class Table>
std::uint8_t index_in(const Table& table, typename Table::value_type value) {
  const auto* found = std::ranges::find(table, value);
  return found != table.end() ? static_cast<std::uint8_t>(found - table.begin()) : 0xFF;
}

}  // namespace

tl::expected<NetworkRecord, std::string> parse_network(Bytes record) {
  Reader in(record);
  NetworkRecord network{in.u32le(), in.u32le(), in.u32le(), in.u8()};
  const std::uint8_t baud = in.u8();
  const std::uint8_t data_bits = in.u8();
  const std::uint8_t stop_bits = in.u8();
  const std::uint8_t parity = in.u8();
  if (!in.finished()) {
    return wrong_length(record, network_record_bytes);
  }
  const std::array<std::tuple<std::string_view, int, int, int>, 5> fields{
      {{"Net ID", network.net_id, 1, max_net_id},
       {"baud rate index", baud, 0, bauds.size() - 1},
       {"number of data bits", data_bits, 7, 8},
       {"number of stop bits", stop_bits, 1, 2},
       {"parity index", parity, 0, parities.size() - 1}}};
  for (const auto& [name, value, min, max] : fields) {
    if (value < min || value > max) {
      return tl::unexpected(fmt::format("the {} is {}, not {} to {}", name, value, min, max));
    }
  }
  network.line = {bauds.at(baud), {data_bits, parities.at(parity), stop_bits}};
  return network;
}

tl::expected<AdapterRecord, std::string> parse_adapter(Bytes record) {
  Reader in(record);
  AdapterRecord parsed{in.u8(), {in.u32be(), in.u8(), in.u8(), in.u8(), in.u8()}};
  for (Slice& slice : parsed.adapter.slices) {
    slice = {in.u8(), in.u8()};
  }
  parsed.total = in.u8();
  if (!in.finished()) {
    return wrong_length(record, adapter_record_bytes);
  }
  return parsed;
}

Buffer encode(const NetworkRecord& record) {
  const serial::Format& format = record.line.format;
  Buffer bytes;
  Writer out(bytes);
  out.u32le(record.address).u32le(record.mask).u32le(record.gateway).u8(record.net_id);
  out.u8(index_in(bauds, record.line.baud)).u8(format.data_bits).u8(format.stop_bits);
  out.u8(index_in(parities, format.parity));
  return bytes;
}

tl::expected<Buffer, std::string> encode(const AdapterRecord& record) {
  const Adapter& adapter = record.adapter;
  std::vector<std::size_t> fields{adapter.input_instance, adapter.input_bytes,
                                  adapter.output_instance, adapter.output_bytes};
  for (const Slice& slice : adapter.slices) {
    fields.insert(fields.end(), {slice.bytes, slice.offset});
  }
  fields.push_back(record.total);
  if (const std::size_t largest = std::ranges::max(fields); largest > 0xFF) {
    return tl::unexpected(fmt::format("adapter {} has a setting of {}, which does not fit a byte",
                                      record.number, largest));
  }
  Buffer bytes;
  Writer out(bytes);
  out.u8(static_cast<std::uint8_t>(record.number)).u32be(adapter.address);
  for (const std::size_t field : fields) {
    out.u8(static_cast<std::uint8_t>(field));
  }
  return bytes;
}

}  // namespace fieldmux::gw7473
