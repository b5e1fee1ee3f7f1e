#include "config/endpoints/can8x24.hpp"

#include <fmt/core.h>

#include "config/scope.hpp"

namespace fieldmux::config {
namespace {

using can8x24::KindTraits;
using can8x24::Slot;
using devicenet::DataPoint;
using devicenet::ImagePiece;

std::string span_text(std::size_t first, std::size_t count) {
  return count == 1 ? fmt::format("{}", first) : fmt::format("{}-{}", first, first + count - 1);
}

cip::Identity box_identity(Section& section, std::size_t slots) {
  enum class Model { can8124, can8224, can8424 };
  const auto model = section["model"].choice<Model>({"8124", "8224", "8424"});
  const std::uint16_t code = (model ? model == Model::can8424 : slots > 2) ? 3 : 2;
  return {803, 0, code, {2, 1}, code, "ICPDAS-CAN-8x24"};
}

/// Puts each slot's data after those of the slot before, unless it names a place of its own.
class Placer {
 public:
  Placer(Scope& scope, const DeviceNetSlave& slave) : scope_(scope), slave_(slave) {}

  std::size_t place(const Slot& slot, std::size_t number, bool is_output, const Value& at) {
    std::vector<DataPoint>& placed = placed_[is_output ? 1 : 0];
    std::size_t& next = next_[is_output ? 1 : 0];
    const Block block{at.integer<std::size_t>(0, max_area_bytes - 1).value_or(next),
                      slot.block(is_output).bytes};
    const DataPoint point{.pieces = {{block.at, block.bytes}},
                          .name = fmt::format("slot {}: {}", number, slot.module.name)};
    for (const DataPoint& other : placed) {
      if (point.overlaps(other)) {
        scope_.complain(at.position(),
                        fmt::format("the {} of {} overlap those of {}",
                                    is_output ? "outputs" : "inputs", point.name, other.name));
      }
    }
    placed.push_back(point);
    next = block.end();
    return scope_.place(slave_.image,
                        {is_output ? Area::outputs : Area::inputs, block, Mapping::Use::window,
                         slave_.name, point.name, at.position()},
                        block.at);
  }

 private:
  Scope& scope_;
  const DeviceNetSlave& slave_;
  std::array<std::vector<DataPoint>, 2> placed_;
  std::array<std::size_t, 2> next_{};
};

/// Empty unless every one of them is sound, since the other keys go by their numbers.
std::vector<Slot> read_slots(const Value& list, Scope& scope, const DeviceNetSlave& slave) {
  const std::vector<Value> items = list.items();
  if (list.is_list() && (items.empty() || items.size() > can8x24::max_slots)) {
    list.complain(fmt::format("list 1 to {} modules", can8x24::max_slots));
    return {};
  }
  std::vector<Slot> slots;
  Placer placer(scope, slave);
  for (const Value& item : items) {
    // A bare name is short for a map with only `module`.
    Problems none;
    Section section = (item.is_map() ? item : Value(nullptr, "", item.position(), none)).section();
    const Value input_at = section["input_at"];
    const Value output_at = section["output_at"];
    if (auto slot = read_can8x24_slot(section, item.is_map() ? section.required("module") : item)) {
      slot->input_at = placer.place(*slot, slots.size(), false, input_at);
      slot->output_at = placer.place(*slot, slots.size(), true, output_at);
      slots.push_back(std::move(*slot));
    }
  }
  return slots.size() == items.size() ? slots : std::vector<Slot>();
}

std::optional<std::size_t> read_slot_number(const Value& value, const std::vector<Slot>& slots) {
  return value.integer<std::size_t>(0, static_cast<std::int64_t>(slots.size()) - 1);
}

/// Such as {slot: 1, ao: 0-2}. With no kind it takes all that the slot has in that direction.
void read_member(const Value& value, const std::vector<Slot>& slots, DataPoint& assembly) {
  Section section = value.section();
  const auto number = read_slot_number(section.required("slot"), slots);
  bool whole = true;
  for (const KindTraits& kind : can8x24::kinds) {
    const Value units = section[kind.key];
    whole = whole && !units;
    if (!units || !number) {
      continue;
    }
    const Slot& slot = slots[*number];
    const auto count = static_cast<std::uint16_t>(slot.module.units(kind.kind));
    const auto last = static_cast<std::uint16_t>(count - 1);
    if (kind.is_output != assembly.is_output) {
      units.complain(fmt::format("it belongs under `{}`", kind.is_output ? "outputs" : "inputs"));
    } else if (count == 0) {
      units.complain(fmt::format("the {} in slot {} has none", slot.module.name, *number));
    } else if (const auto span = units.is_word("all") ? Span{0, last} : units.span(last)) {
      can8x24::append(assembly.pieces, {slot.piece(kind.kind).at + span->first * kind.unit_bytes,
                                        (span->last + 1U - span->first) * kind.unit_bytes});
    }
  }
  if (whole && number && slots[*number].block(assembly.is_output).bytes == 0) {
    value.complain(fmt::format("slot {} has nothing for this direction", *number));
  } else if (whole && number) {
    can8x24::append(assembly.pieces, slots[*number].block(assembly.is_output));
  }
}

DataPoint read_assembly(const Value& value, const std::vector<Slot>& slots, bool is_output) {
  DataPoint assembly{.is_output = is_output, .name = is_output ? "User outputs" : "User inputs"};
  const std::vector<Value> members = value.items();
  if (value.is_list() && members.empty()) {
    value.complain("an assembly needs some members, such as {slot: 0}");
  }
  for (const Value& member : members) {
    DataPoint part{.is_output = is_output};
    read_member(member, slots, part);
    if (is_output && part.overlaps(assembly)) {
      member.complain("this assembly already has some of these outputs");
    }
    for (const ImagePiece piece : part.pieces) {
      can8x24::append(assembly.pieces, piece);
    }
    if (assembly.bytes() > devicenet::max_io_bytes) {
      member.complain(fmt::format("this makes the assembly {} bytes long, and the most is {}",
                                  assembly.bytes(), devicenet::max_io_bytes));
      break;
    }
  }
  return assembly;
}

/// A direction that the user leaves out has the default assemblies.
std::vector<DataPoint> read_assemblies(const Value& value, const std::vector<Slot>& slots) {
  constexpr std::size_t numbers = 0x100 - can8x24::first_assembly;
  Section section = value.section();
  std::vector<DataPoint> assemblies;
  std::size_t own = 0;
  for (const bool is_output : {true, false}) {
    const Value list = section[is_output ? "outputs" : "inputs"];
    if (!list) {
      std::ranges::move(can8x24::default_assemblies(slots, is_output),
                        std::back_inserter(assemblies));
    }
    for (const Value& item : list.items()) {
      assemblies.push_back(read_assembly(item, slots, is_output));
      ++own;
    }
  }
  if (own > can8x24::max_user_assemblies) {
    value.complain(
        fmt::format("it defines {}, and the most is {}", own, can8x24::max_user_assemblies));
  } else if (assemblies.size() > numbers) {
    value.complain(
        fmt::format("the slots need {} default assemblies, and there are numbers for "
                    "{}; define fewer and larger ones",
                    assemblies.size(), numbers));
  }
  for (std::size_t index = 0; index < assemblies.size(); ++index) {
    assemblies[index].instance = static_cast<std::uint8_t>(can8x24::first_assembly + index);
  }
  return assemblies;
}

std::string describe_range(const can8x24::Range& range) {
  if (range.low == range.high) {
    return fmt::format("mode 0x{:02X}, {}", range.code, range.sensor);
  }
  const auto sample =
      static_cast<std::uint16_t>(range.raw_high > 0x1234 ? 0x1234 : range.to_raw(range.high) / 2);
  return fmt::format(
      "range 0x{:02X}, {}{}{} to {} {} as 0x{:04X} to 0x{:04X}; 0x{:04X} is {:.3f} {}", range.code,
      range.sensor, range.sensor.empty() ? "" : ", ", range.low, range.high, range.unit,
      range.to_raw(range.low), range.to_raw(range.high), sample, range.to_value(sample),
      range.unit);
}

/// One line for each run of channels that have the same ranges.
void describe_channels(const Slot& slot, std::vector<std::string>& lines) {
  const Buffer& shown = slot.settings.ranges;
  for (std::size_t first = 0, end = 0; first < shown.size(); first = end) {
    while (end < shown.size() && shown[end] == shown[first] &&
           slot.device_ranges[end] == slot.device_ranges[first]) {
      ++end;
    }
    lines.push_back(fmt::format("  channel{} {}: {}", end - first > 1 ? "s" : "",
                                span_text(first, end - first),
                                describe_range(slot.master_range(first))));
    if (shown[first] != slot.device_ranges[first]) {
      lines.push_back("    the image has " + describe_range(slot.device_range(first)));
    }
  }
}

bool is_supplied(const Image& image, std::size_t at) {
  return std::ranges::any_of(image.mappings, [at](const Mapping& mapping) {
    return mapping.area == Area::inputs && mapping.use != Mapping::Use::window &&
           mapping.block.at <= at && at < mapping.block.end();
  });
}

}  // namespace

void Can8x24::read(Section& section, Scope& scope, DeviceNetSlave& slave) {
  slave.image = scope.use_image(section.required("image"));
  slots = read_slots(section.required("slots"), scope, slave);
  slave.wire.identity = box_identity(section, slots.size());
  slave.wire.icpdas_errors = true;
  const Value settings = section["slot_settings"];
  const Value assemblies = section["assemblies"];
  if (slots.empty()) {
    return;
  }
  for (const auto& entry : settings.entries()) {
    if (const auto number = read_slot_number(entry.first, slots)) {
      read_can8x24_settings(entry.second, slots[*number]);
    }
  }
  slave.wire.points = read_assemblies(assemblies, slots);
  std::ranges::move(can8x24::module_points(slots), std::back_inserter(slave.wire.points));
}

void Can8x24::resolve(Scope& scope, DeviceNetSlave& slave) {
  for (std::size_t number = 0; number < slots.size() && !slave.image.empty(); ++number) {
    const ImagePiece block = slots[number].block(false);
    std::size_t missing = 0;
    for (std::size_t at = block.at; at < block.at + block.bytes; ++at) {
      missing += is_supplied(scope.config().images.at(slave.image), at) ? 0 : 1;
    }
    if (missing > 0) {
      warnings.push_back(
          fmt::format("no endpoint supplies {} of the {} input bytes of slot {}, so "
                      "they read as zero",
                      missing, block.bytes, number));
    }
  }
}

std::vector<std::string> Can8x24::describe() const {
  std::vector<std::string> lines;
  for (std::size_t number = 0; number < slots.size(); ++number) {
    const Slot& slot = slots[number];
    std::string line =
        fmt::format("slot {}, instance {}: {}", number, number + 1, slot.module.name);
    for (const KindTraits& kind : can8x24::kinds) {
      if (const ImagePiece piece = slot.piece(kind.kind); piece.bytes > 0) {
        line +=
            fmt::format(", {} {} at {} {}", slot.module.count(kind.kind), kind.key,
                        kind.is_output ? "outputs" : "inputs", span_text(piece.at, piece.bytes));
      }
    }
    lines.push_back(line);
    describe_channels(slot, lines);
    if (slot.settings.use_safe_value) {
      lines.push_back("  safe value: " + to_hex(slot.settings.safe_value));
    }
  }
  for (const std::string& warning : warnings) {
    lines.push_back("warning: " + warning);
  }
  return lines;
}

}  // namespace fieldmux::config
