#include "protocols/profiles/can8x24/rack.hpp"

#include <fmt/core.h>

namespace fieldmux::can8x24 {
namespace {

using cip::get_constant;
using cip::Response;
using cip::Status;
using devicenet::DataPoint;
using devicenet::ImagePiece;

constexpr std::uint16_t class_revision = 3;
/// The Configuration attribute of a module that has no ranges.
constexpr std::array<std::uint8_t, 1> digital_configuration{0x40};

cip::Attribute::Getter get_byte(std::size_t value) {
  return get_constant(static_cast<std::uint8_t>(value));
}

cip::Attribute::Getter get_bytes(Bytes (*read)(const Slot&), const Slot& slot) {
  return [read, &slot](Writer& out) {
    out.bytes(read(slot));
    return Status::success;
  };
}

Bytes configuration_of(const Slot& slot) {
  return slot.settings.ranges.empty() ? Bytes(digital_configuration) : Bytes(slot.settings.ranges);
}

/// Replaces each little-endian unit of the slot's `kind` that lies among the pieces with
/// `edit(channel, unit)`.
template <class Edit>
void edit_units(std::span<const ImagePiece> pieces, MutableBytes data, const Slot& slot, Kind kind,
                Edit edit) {
  const ImagePiece own = slot.piece(kind);
  const std::size_t width = traits(kind).unit_bytes;
  for (const ImagePiece piece : pieces) {
    const std::size_t end = std::min(piece.at + piece.bytes, own.at + own.bytes);
    for (std::size_t at = std::max(piece.at, own.at); at < end; at += width) {
      const MutableBytes unit = data.subspan(at - piece.at, width);
      Reader in(unit);
      std::uint32_t value = edit((at - own.at) / width, width == 2 ? in.u16le() : in.u32le());
      for (std::uint8_t& byte : unit) {
        byte = static_cast<std::uint8_t>(value);
        value >>= 8;
      }
    }
    data = data.subspan(piece.bytes);
  }
}

void to_device(std::span<const ImagePiece> pieces, MutableBytes data, const Slot& slot) {
  edit_units(pieces, data, slot, Kind::analog_out, [&](std::size_t channel, std::uint32_t raw) {
    return convert_output(static_cast<std::uint16_t>(raw), slot.master_range(channel),
                          slot.device_range(channel));
  });
}

}  // namespace

Rack::Rack(RackHost& host, devicenet::Slave& slave, std::vector<Slot> slots, bool withhold_stale)
    : host_(host),
      slave_(slave),
      slots_(std::move(slots)),
      memories_(slots_.size()),
      withhold_stale_(withhold_stale) {
  cip::Object& object = slave.add_data_class(application_class, class_revision);
  for (std::size_t index = 0; index < slots_.size(); ++index) {
    memories_[index].edges.resize(slots_[index].module.count(Kind::digital_in));
    memories_[index].counters.resize(slots_[index].module.count(Kind::counter));
    cip::Instance& instance = object.instance(static_cast<cip::InstanceId>(index + 1));
    add_description(index, instance);
    add_settings(index, instance);
    add_counters(index, instance);
  }
  inputs_changed();
}

void Rack::apply(const std::vector<Slot>& slots) {
  for (std::size_t index = 0; index < slots_.size(); ++index) {
    slots_[index].settings = slots.at(index).settings;
  }
}

SafeValues Rack::safe_values() const {
  SafeValues safe;
  for (const Slot& slot : slots_) {
    if (slot.settings.use_safe_value) {
      safe.pieces.push_back(slot.block(true));
      Writer(safe.data).bytes(slot.settings.safe_value);
      to_device(safe.pieces, safe.data, slot);
    }
  }
  return safe;
}

void Rack::inputs_changed() {
  for (std::size_t index = 0; index < slots_.size(); ++index) {
    count_edges(slots_[index], memories_[index]);
    follow_counters(slots_[index], memories_[index]);
  }
}

void Rack::to_master(const DataPoint& point, MutableBytes data) const {
  const Kind analog = point.is_output ? Kind::analog_out : Kind::analog_in;
  const auto convert = point.is_output ? convert_output : convert_input;
  for (std::size_t index = 0; index < slots_.size(); ++index) {
    const Slot& slot = slots_[index];
    edit_units(point.pieces, data, slot, analog, [&](std::size_t channel, std::uint32_t raw) {
      return convert(static_cast<std::uint16_t>(raw), slot.device_range(channel),
                     slot.master_range(channel));
    });
    if (!point.is_output) {
      edit_units(point.pieces, data, slot, Kind::counter,
                 [&](std::size_t channel, std::uint32_t count) {
                   const Counter& counter = memories_[index].counters[channel];
                   return count - counter.zero_for(count, slot.device_range(channel));
                 });
    }
  }
}

void Rack::from_master(const DataPoint& point, MutableBytes data) const {
  for (const Slot& slot : slots_) {
    to_device(point.pieces, data, slot);
  }
}

std::uint32_t Rack::Counter::zero_for(std::uint32_t count, const Range& mode) const {
  // A count that only rises is lower either for a wrap, which is a short step forwards, or because
  // the device has begun again at zero.
  const bool restarted =
      mode.sensor == counter_mode::up && count < last && count - last > 0x4000'0000;
  return restarted ? 0 : zero;
}

void Rack::add_description(std::size_t index, cip::Instance& instance) {
  const Slot& slot = slots_[index];
  const Module& module = slot.module;
  std::vector<cip::Attribute>& table = instance.attributes;
  // By the data attributes' order: DO, AO, DI, AI.
  std::array<std::size_t, 4> bytes{};
  std::array<std::size_t, 4> channels{};
  for (const KindTraits& kind : kinds) {
    const std::size_t column = data_attribute(kind.kind) - data_attribute(Kind::digital_out);
    bytes.at(column) += module.bytes(kind.kind);
    channels.at(column) += module.count(kind.kind);
  }
  table.push_back({0x01, get_constant(module.number())});
  table.push_back({0x02, get_constant(module.type())});
  table.push_back({0x04, get_byte(channels[0] + channels[1] + channels[2] + channels[3])});
  table.push_back({0x05, get_byte(slot.block(true).bytes + slot.block(false).bytes)});
  table.push_back({0x06, get_byte(0)});
  for (std::size_t column = 0; column < bytes.size(); ++column) {
    const auto id = [column](int first) { return static_cast<cip::AttributeId>(first + column); };
    table.push_back({id(0x07), get_byte(bytes[column])});
    table.push_back({id(0x0B), get_byte(channels[column])});
    if (bytes[column] == 0) {
      table.push_back({id(0x14), get_bytes([](const Slot&) { return Bytes(); }, slot)});
    }
  }
}

void Rack::add_settings(std::size_t index, cip::Instance& instance) {
  const Slot& slot = slots_[index];
  const auto set_flag = cip::set_u8([this, index, &slot](std::uint8_t flag) {
    return flag != 0 && slot.settings.safe_value.empty()
               ? Response{Status::invalid_attribute_value}
               : change(index, &SlotSettings::use_safe_value, flag != 0);
  });
  const auto set_safe_value = [this, index, &slot](Bytes value) {
    const Status size = cip::check_size(value, slot.settings.safe_value.size());
    return size != Status::success
               ? Response{size}
               : change(index, &SlotSettings::safe_value, Buffer(value.begin(), value.end()));
  };
  const auto set_input_mode = cip::set_u8([this, index, &slot](std::uint8_t mode) {
    return mode != 0 && slot.module.count(Kind::counter) == 0
               ? Response{Status::invalid_attribute_value}
               : change(index, &SlotSettings::input_mode, mode);
  });
  const auto safe_value_of = [](const Slot& own) { return Bytes(own.settings.safe_value); };
  std::vector<cip::Attribute>& table = instance.attributes;
  table.push_back({0x03, get_bytes(configuration_of, slot),
                   [this, index](Bytes codes) { return set_ranges(index, codes); }});
  table.push_back({0x0F, cip::get_variable(slot.settings.use_safe_value), set_flag});
  table.push_back({0x10, get_bytes(safe_value_of, slot), set_safe_value});
  table.push_back({0x19, cip::get_variable(slot.settings.input_mode), set_input_mode});
}

void Rack::add_counters(std::size_t index, cip::Instance& instance) {
  Memory& memory = memories_[index];
  const auto for_input = [&memory](const std::function<void(std::uint8_t)>& act) {
    return cip::set_u8([&memory, act](std::uint8_t channel) {
      if (channel >= memory.edges.size()) {
        return Response{Status::invalid_attribute_value};
      }
      act(channel);
      return Response{};
    });
  };
  const auto get_edges = [this, &memory](Writer& out) {
    const bool counts = !memory.edges.empty();
    out.u16le(counts ? memory.edges[memory.selected_input] : std::uint16_t{0});
    return counts && memory.levels.empty() && withhold_stale_ ? Status::device_state_conflict
                                                              : Status::success;
  };
  std::vector<cip::Attribute>& table = instance.attributes;
  table.push_back({0x11, cip::get_variable(memory.selected_input),
                   for_input([&memory](std::uint8_t input) { memory.selected_input = input; })});
  table.push_back(
      {0x12, {}, for_input([&memory](std::uint8_t input) { memory.edges[input] = 0; })});
  table.push_back({0x13, get_edges});
  table.push_back({0x18, {}, cip::set_u8([this, index](std::uint8_t channel) {
                     return clear_counter(index, channel);
                   })});
}

Response Rack::set_ranges(std::size_t index, Bytes codes) {
  const Slot& slot = slots_[index];
  const Bytes present = configuration_of(slot);
  if (const Status size = cip::check_size(codes, present.size()); size != Status::success) {
    return {size};
  }
  if (slot.settings.ranges.empty()) {
    return {codes[0] == present[0] ? Status::success : Status::invalid_attribute_value};
  }
  if (const auto mistake = slot.find_mistake(codes)) {
    host_.explain(fmt::format("refused new ranges for slot {}: {}", index, *mistake));
    return {Status::invalid_attribute_value};
  }
  return change(index, &SlotSettings::ranges, Buffer(codes.begin(), codes.end()));
}

template <class Value>
Response Rack::change(std::size_t index, Value SlotSettings::*setting, Value value) {
  if (slots_[index].settings.*setting == value) {
    return slave_.confirm_saved();
  }
  std::vector<Slot> changed = slots_;
  changed[index].settings.*setting = std::move(value);
  return host_.save(changed);
}

/// The device goes on counting, and the master sees the difference.
Response Rack::clear_counter(std::size_t index, std::uint8_t channel) {
  Memory& memory = memories_[index];
  if (channel >= memory.counters.size()) {
    return {Status::invalid_attribute_value};
  }
  if (slots_[index].device_range(channel).sensor == counter_mode::frequency) {
    return {Status::object_state_conflict};
  }
  if (!follow_counters(slots_[index], memory)) {
    return {Status::device_state_conflict};
  }
  memory.counters[channel].zero = memory.counters[channel].last;
  slave_.recheck_inputs();
  return {};
}

void Rack::count_edges(const Slot& slot, Memory& memory) {
  const ImagePiece piece = slot.piece(Kind::digital_in);
  sample_.resize(piece.bytes);
  if (piece.bytes == 0 || !host_.read_inputs(piece.at, sample_)) {
    memory.levels.clear();
    return;
  }
  for (std::size_t input = 0; input < memory.edges.size() && !memory.levels.empty(); ++input) {
    const int risen = sample_[input / 8] & ~memory.levels[input / 8];
    if ((risen & (1 << (input % 8))) != 0) {
      ++memory.edges[input];
    }
  }
  memory.levels = sample_;
}

/// Returns whether the counts are fresh.
bool Rack::follow_counters(const Slot& slot, Memory& memory) {
  const ImagePiece piece = slot.piece(Kind::counter);
  sample_.resize(piece.bytes);
  if (piece.bytes == 0 || !host_.read_inputs(piece.at, sample_)) {
    return false;
  }
  Reader in(sample_);
  for (std::size_t channel = 0; channel < memory.counters.size(); ++channel) {
    Counter& counter = memory.counters[channel];
    const std::uint32_t count = in.u32le();
    counter = {count, counter.zero_for(count, slot.device_range(channel))};
  }
  return true;
}

}  // namespace fieldmux::can8x24
