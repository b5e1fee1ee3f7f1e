// One slot of `profile: can8x24`: its module, and the settings that a master may change.
#include <fmt/format.h>

#include <charconv>
#include <cmath>

#include "config/endpoints/can8x24.hpp"
#include "config/reading/value.hpp"

namespace fieldmux::config {
namespace {

using can8x24::Kind;
using can8x24::Module;
using can8x24::Range;
using can8x24::Slot;

Parsed<double> parse_real(std::string_view text) {
  double value = 0;
  const auto result = std::from_chars(text.begin(), text.end(), value);
  if (result.ec != std::errc() || result.ptr != text.end() || !(std::abs(value) <= 1e9)) {
    return tl::unexpected(quoted_text(text) + " is not a number such as -2.5, up to 1e9");
  }
  return value;
}

std::string suggest_module(std::string_view name) {
  std::vector<std::string_view> names;
  for (const Module& module : can8x24::catalogue()) {
    names.emplace_back(module.name);
  }
  return suggest(name, names);
}

Range read_range(const Value& value) {
  Section section = value.section();
  Range range{.high = 1};
  assign(range.code, section.required("code").integer<std::uint8_t>());
  assign(range.low, section.required("low").parse(parse_real));
  assign(range.high, section.required("high").parse(parse_real));
  assign(range.unit, section.required("unit").name());
  assign(range.raw_low, section["raw_low"].integer<std::int32_t>(-0x8000, 0xFFFF));
  assign(range.raw_high, section["raw_high"].integer<std::int32_t>(-0x8000, 0xFFFF));
  if (range.low >= range.high || range.raw_low >= range.raw_high) {
    value.complain("low must be below high, and raw_low below raw_high");
  } else if (range.raw_low < 0 && range.raw_high > 0x7FFF) {
    value.complain("raw_low and raw_high do not fit 16 bits; give `raw_low: 0` if it is unsigned");
  }
  return range;
}

/// A list of ranges, or the name of a module in the catalogue that has the same ones.
void read_ranges(const Value& value, Module& module) {
  const bool counts = module.count(Kind::counter) > 0;
  if (value.is_list() && !counts) {
    for (const Value& item : value.items()) {
      const Range range = read_range(item);
      if (module.range(range.code) != nullptr) {
        item.complain(fmt::format("the code 0x{:02X} is listed twice", range.code));
      }
      module.ranges.push_back(range);
    }
  } else if (const auto name = value.text()) {
    const Module* like = can8x24::find_module(*name);
    if (like == nullptr) {
      value.complain(quoted_text(*name) + " is not in the catalogue; " + suggest_module(*name));
    } else if (counts == (like->count(Kind::counter) > 0)) {
      module.ranges = like->ranges;
    }
  }
}

std::optional<Module> read_module(Section& section, const Value& value) {
  const std::optional<std::string> name = value.name();
  const Module* known = can8x24::find_module(name.value_or(""));
  Module module = known != nullptr ? *known : Module{name.value_or("")};
  for (const can8x24::KindTraits& kind : can8x24::kinds) {
    assign(module.channels.at(static_cast<std::size_t>(kind.kind)),
           section[kind.key].integer<std::uint8_t>(0, static_cast<int>(kind.max_channels)));
  }
  module.given_type = section["type"].integer<std::uint8_t>(0, 7);
  const bool counts = module.count(Kind::counter) > 0;
  if (const Value ranges = section["ranges"];
      ranges || (known != nullptr && counts != (known->count(Kind::counter) > 0))) {
    module.ranges.clear();
    read_ranges(ranges, module);
  }
  if (!name) {
    return std::nullopt;
  }
  const std::size_t ranged = module.ranged_channels();
  if (module.channels == Module{}.channels && known == nullptr) {
    value.complain(
        fmt::format("{} is not in the catalogue, so give its channels, as in "
                    "{{module: {}, di: 16}}; or {}",
                    quoted_text(*name), *name, suggest_module(*name)));
  } else if (module.channels == Module{}.channels || module.number() == 0) {
    value.complain("a module needs some channels, and a name that starts with its number");
  } else if (ranged != std::max({module.count(Kind::analog_out), module.count(Kind::analog_in),
                                 module.count(Kind::counter)})) {
    value.complain("a module has only one of `ao`, `ai` and `counters`");
  } else if (ranged > 0 && module.ranges.empty()) {
    value.complain(counts ? "give the counters' modes with `ranges: 8080` or `ranges: 87082`"
                          : "give `ranges`: a list, or an analog module that has the same ones");
  } else {
    return module;
  }
  return std::nullopt;
}

/// One code for all channels, or a list with one for each. `codes` stays as it is unless all fit.
void read_codes(const Value& value, const Module& module, Buffer& codes) {
  if (!value) {
    return;
  }
  const std::vector<Value> items =
      value.is_list() ? value.items() : std::vector(codes.size(), value);
  if (items.size() != codes.size() || codes.empty()) {
    return value.complain(
        fmt::format("the {} has {} channels with a range", module.name, codes.size()));
  }
  Buffer given;
  for (const Value& item : items) {
    const auto code = item.integer<std::uint8_t>();
    if (code && module.range(*code) == nullptr) {
      std::string known;
      for (const Range& range : module.ranges) {
        known += fmt::format(" 0x{:02X}", range.code);
      }
      item.complain(fmt::format("the {} has no range 0x{:02X}, only{}", module.name, *code, known));
    }
    if (!code || module.range(*code) == nullptr) {
      return;
    }
    given.push_back(*code);
  }
  codes = given;
}

/// A byte for each eight digital outputs, then a 16-bit number for each analogue one.
void read_safe_value(const Value& value, Slot& slot) {
  const std::size_t bytes = slot.module.units(Kind::digital_out);
  const std::size_t words = slot.module.units(Kind::analog_out);
  const std::vector<Value> items = value.items();
  if (!value.is_list()) {
    return;
  }
  if (items.size() != bytes + words) {
    return value.complain(fmt::format(
        "it lists {} numbers, but the {} has {} bytes of digital outputs and {} analog outputs",
        items.size(), slot.module.name, bytes, words));
  }
  slot.settings.safe_value.clear();
  Writer out(slot.settings.safe_value);
  for (std::size_t index = 0; index < items.size(); ++index) {
    if (index < bytes) {
      out.u8(items[index].integer<std::uint8_t>().value_or(0));
    } else {
      out.u16le(items[index].integer<std::uint16_t>(-0x8000, 0xFFFF).value_or(0));
    }
  }
}

std::string settings_text(const Slot& slot) {
  const can8x24::SlotSettings& settings = slot.settings;
  std::vector<std::string> keys;
  if (!settings.ranges.empty()) {
    keys.push_back(fmt::format("range: [{:#04x}]", fmt::join(settings.ranges, ", ")));
  }
  if (!settings.safe_value.empty()) {
    std::vector<unsigned> numbers;
    for (Reader in(settings.safe_value); in.remaining() > 0;) {
      numbers.push_back(numbers.size() < slot.module.units(Kind::digital_out) ? in.u8()
                                                                              : in.u16le());
    }
    keys.push_back(fmt::format("use_safe_value: {}, safe_value: [{:#04x}]", settings.use_safe_value,
                               fmt::join(numbers, ", ")));
  }
  if (settings.input_mode != 0) {
    keys.push_back(fmt::format("input_mode: {}", settings.input_mode));
  }
  return fmt::format("{{{}}}", fmt::join(keys, ", "));
}

}  // namespace

std::optional<Slot> read_can8x24_slot(Section& section, const Value& module) {
  const Value device_range = section["device_range"];
  std::optional<Module> found = read_module(section, module);
  if (!found) {
    return std::nullopt;
  }
  Slot slot{.module = std::move(*found)};
  if (slot.module.ranged_channels() > 0) {
    slot.device_ranges.assign(slot.module.ranged_channels(), slot.module.ranges.front().code);
  }
  read_codes(device_range, slot.module, slot.device_ranges);
  slot.settings = {.ranges = slot.device_ranges, .safe_value = Buffer(slot.block(true).bytes)};
  return slot;
}

void read_can8x24_settings(const Value& value, Slot& slot) {
  Section section = value.section();
  can8x24::SlotSettings& settings = slot.settings;
  const Value range = section["range"];
  read_codes(range, slot.module, settings.ranges);
  if (const auto mistake = slot.find_mistake(settings.ranges)) {
    range.complain(*mistake);
  }
  const Value safe_value = section["safe_value"];
  const Value flag = section["use_safe_value"];
  read_safe_value(safe_value, slot);
  settings.use_safe_value = flag.boolean().value_or(static_cast<bool>(safe_value));
  if (settings.use_safe_value && settings.safe_value.empty()) {
    value.complain(fmt::format("the {} has no outputs, so no safe value", slot.module.name));
  }
  const int most = slot.module.count(Kind::counter) > 0 ? 0xFF : 0;
  assign(settings.input_mode, section["input_mode"].integer<std::uint8_t>(0, most));
}

Change can8x24_settings_change(const std::string& endpoint, const std::vector<Slot>& slots) {
  std::vector<std::string> entries;
  entries.reserve(slots.size());
  for (const Slot& slot : slots) {
    entries.push_back(fmt::format("{}: {}", entries.size(), settings_text(slot)));
  }
  return {"endpoints", endpoint, "slot_settings", fmt::format("{{{}}}", fmt::join(entries, ", "))};
}

}  // namespace fieldmux::config
