#include "actors/modbus/gw7473_tables.hpp"

#include "actors/modbus/image_tables.hpp"

namespace fieldmux::actors {
namespace {

using dataplane::Coverage;
using dataplane::Mark;
using dataplane::Range;
using dataplane::Snapshot;
using gw7473::Part;
using modbus::Exception;
using modbus::Table;
using Ranges = std::vector<Range>;

/// By `Table`.
constexpr std::array read_parts{Part::do_read, Part::di, Part::ao_read, Part::ai};

std::size_t read_part(Table table) {
  return static_cast<std::size_t>(read_parts.at(static_cast<std::size_t>(table)));
}
std::size_t written_part(Table table) {
  return static_cast<std::size_t>(holds_bits(table) ? Part::do_write : Part::ao_write);
}
bool is_writable(Table table) { return table == Table::coils || table == Table::holding_registers; }

/// The bytes of a table that one request touches.
class Window {
 public:
  Window(modbus::Addresses addresses, Table table)
      : range_(bytes_of(addresses, table)), first_bit_(addresses.first % 8U) {}

  /// Calls `visit(bytes of the window, range of the image)` for each piece that it has of `part`.
  template <class Visit>
  void for_each_piece(const Ranges& part, Visit visit) {
    std::size_t start = 0;
    for (const Range& range : part) {
      const std::size_t from = std::max(start, range_.at);
      const std::size_t to = std::min(start + range.size, range_.end());
      if (from < to) {
        visit(MutableBytes(bytes_).subspan(from - range_.at, to - from),
              Range{range.at + from - start, to - from});
      }
      start += range.size;
    }
  }

  /// Returns whether none of the bytes has the mark.
  bool gather(const Ranges& part, const Snapshot& snapshot, Mark mark) {
    bool is_unmarked = true;
    for_each_piece(part, [&](MutableBytes piece, Range range) {
      snapshot.read(range.at, piece);
      is_unmarked = is_unmarked && snapshot.coverage(mark, range) == Coverage::none;
    });
    return is_unmarked;
  }

  void give(const modbus::Request& request, MutableBytes result) const {
    if (!holds_bits(request.table)) {
      std::ranges::copy(Bytes(bytes_).first(result.size()), result.begin());
      return;
    }
    for (std::size_t bit = 0; bit < request.read.count; ++bit) {
      copy_bit(bytes_, first_bit_ + bit, result, bit);
    }
  }

  void take(const modbus::Request& request) {
    if (!holds_bits(request.table)) {
      std::ranges::copy(request.values, bytes_.begin());
      return;
    }
    for (std::size_t bit = 0; bit < request.write.count; ++bit) {
      copy_bit(request.values, bit, bytes_, first_bit_ + bit);
    }
  }

 private:
  static void copy_bit(Bytes from, std::size_t from_bit, MutableBytes to, std::size_t to_bit) {
    const unsigned value = from[from_bit / 8] >> from_bit % 8 & 1U;
    std::uint8_t& byte = to[to_bit / 8];
    byte = static_cast<std::uint8_t>((byte & ~(1U << to_bit % 8)) | value << to_bit % 8);
  }

  Range range_;
  std::size_t first_bit_;
  std::array<std::uint8_t, modbus::max_pdu_bytes> bytes_{};
};

std::size_t size_of(const Ranges& part) {
  std::size_t bytes = 0;
  for (const Range& range : part) {
    bytes += range.size;
  }
  return bytes;
}

}  // namespace

void Gw7473Tables::lay_out(const config::EnipScanner& scanner) {
  Layout layout{plant_.shared<SharedImage>(scanner.side.image)};
  for (const config::ScannedAdapter& adapter : scanner.adapters) {
    for (std::size_t part = 0; part < layout.parts.size(); ++part) {
      const std::size_t at = gw7473::is_output(part) ? adapter.output_at : adapter.input_at;
      layout.parts[part].push_back({at + adapter.slices[part].offset, adapter.slices[part].bytes});
    }
  }
  layout_.set(std::make_shared<Layout>(std::move(layout)));
}

Exception Gw7473Tables::execute(const modbus::Request& request, bool refuse_stale,
                                MutableBytes result) const {
  const auto layout = layout_.get();
  if (!layout) {
    return Exception::busy;
  }
  const Table table = request.table;
  const Ranges& inputs = layout->parts[read_part(table)];
  const Ranges& outputs = layout->parts[written_part(table)];
  // The manual gives each table 200 bytes in one place and 200 addresses in another.
  const std::size_t bytes = std::max({gw7473::buffer_bytes * (holds_bits(table) ? 1 : 2),
                                      size_of(inputs), is_writable(table) ? size_of(outputs) : 0});
  const modbus::Addresses addresses = request.writes() ? request.write : request.read;
  if (bytes_of(addresses, table).end() > bytes + (holds_bits(table) ? 0 : bytes % 2)) {
    return Exception::illegal_address;
  }
  if (request.writes()) {
    return write(layout, request);
  }
  Window window(addresses, table);
  if (is_writable(table)) {
    layout->image.outputs().read(
        [&](const Snapshot& snapshot) { return window.gather(outputs, snapshot, Mark::claimed); });
  }
  const bool is_fresh = layout->image.inputs().read(
      [&](const Snapshot& snapshot) { return window.gather(inputs, snapshot, Mark::unattended); });
  if (layout_.get() != layout) {
    return Exception::busy;
  }
  window.give(request, result);
  return is_fresh || !refuse_stale ? Exception::none : Exception::no_answer;
}

Exception Gw7473Tables::write(const std::shared_ptr<const Layout>& layout,
                              const modbus::Request& request) const {
  const Ranges& part = layout->parts[written_part(request.table)];
  Window window(request.write, request.table);
  bool is_allowed = false;
  // The pieces need not touch, so their claims and marks are dealt with here, in the one step. A
  // change of adapters clears outputs after it withdraws the layout, which makes this run again.
  std::ignore = layout->image.write_outputs({}, [&](Snapshot& outputs) {
    is_allowed = window.gather(part, outputs, Mark::claimed) && layout_.get() == layout;
    if (!is_allowed) {
      return;
    }
    window.take(request);
    window.for_each_piece(part, [&](Bytes piece, Range range) {
      outputs.write(range.at, piece);
      outputs.set(Mark::unattended, range, false);
    });
  });
  return is_allowed ? Exception::none : Exception::busy;
}

}  // namespace fieldmux::actors
